import startup

startup.start()
