import pyb

# Without mass storage, through which a computer could write to /flash behind our back.
pyb.usb_mode("VCP")
