--[[
Cellwarden for ArduPilot 4.5 or later: shows the pack's time left and alarms, and can order a return.
No real autopilot has run this script.

Copy it to APM/scripts on the autopilot's card. It reads the pack's plain CAN frames, so it needs
`plain_can = true` in the pack file, SCR_ENABLE 1 and CAN_D1_PROTOCOL2 10. It follows the pack that
BATT_SERIAL_NUM names.

  CWD_RTL     1 orders a return when the cautious time left no longer covers the way home. Off at first.
  CWD_MARGIN  Seconds to have in hand on top of the way home.
  CWD_SPEED   The speed home in still air, m/s. 0 takes it from the vehicle's own parameters.
]]

local SCRIPT_VERSION = 1
local PARAMETER_TABLE = 147 -- any number up to 200 that no other script uses
local PERIOD_MS = 100
local BUFFER_FRAMES = 25 -- the most that ArduPilot allows
local SILENCE_S = 5
local REPORT_EVERY_S = 60
local SHORT_FOR_S = 3 -- so that one gust does not send the aircraft home
local DESCENT_M_S = 1.5
local CAUTIOUS_SPEED_M_S = 5 -- for a vehicle whose parameters give none
local LEAST_SPEED_M_S = 1 -- against a wind that it cannot beat

local CRITICAL, ERROR, WARNING, INFO = 2, 3, 4, 6 -- MAV_SEVERITY

-- The frames, as in cellwarden.dbc.
local BASE_ID, ID_STRIDE = 0x600, 0x40
local STATUS, FAULTS, ENDURANCE = 0, 1, 4
local UNKNOWN_TIME, UNKNOWN_VOLTAGE = 0xFFFFF, 0x1FFFF
local LAND_NOW = 3
local FAULT_NAMES = {
  "over voltage", "under voltage", "dead cell", "over current", "short circuit", "charge current",
  "charge surge", "hot", "cold", "hot charge", "cold charge", "runaway", "imbalance", "self drain",
  "open wire", "cell count", "cell sum", "voltage sensor", "temp sensor", "current sensor", "front end",
  "backstop", "switch", "precharge", "recovery", "estimator", "internal",
}
-- By verdict. A fault, a warning and the first second after power-up need no words of their own.
local NO_GO = { [4] = "charging", [5] = "low charge", [6] = "too cold", [7] = "too hot", [8] = "weak cell" }

-- By FWVersion:type(): the number of RTL, and the modes that are on the way down already.
local COPTER = { rtl = 6, homing = { [6] = true, [9] = true, [21] = true, [27] = true } }
local PLANE = { rtl = 11, homing = { [11] = true, [20] = true, [21] = true, [25] = true, [26] = true } }
local MODES = ({ [2] = COPTER, [3] = PLANE, [13] = COPTER })[FWVersion:type()]
-- Where a vehicle keeps its speed home, and its units in one m/s.
local SPEED_PARAMETERS = { { "RTL_SPEED", 100 }, { "WPNAV_SPEED", 100 }, { "AIRSPEED_CRUISE", 1 } }

local function say(severity, text)
  gcs:send_text(severity, "Pack: " .. text)
end

local function add_parameter(index, name, default)
  assert(param:add_param(PARAMETER_TABLE, index, name, default), "cannot add CWD_" .. name)
  return Parameter("CWD_" .. name)
end

assert(param:add_table(PARAMETER_TABLE, "CWD_", 3), "another script has this PARAMETER_TABLE")
local return_wanted = add_parameter(1, "RTL", 0)
local margin_s = add_parameter(2, "MARGIN", 60)
local given_speed = add_parameter(3, "SPEED", 0)

local bus = CAN:get_device(BUFFER_FRAMES)
if not bus then
  say(ERROR, "set CAN_D1_PROTOCOL2 to 10, and reboot")
  return
end
local first_id = BASE_ID + ID_STRIDE * (math.max(0, math.floor(param:get("BATT_SERIAL_NUM") or 0)) % 8)

local function seconds()
  return millis():tofloat() / 1000
end

local pack = { faults = 0, warnings = 0, alarm = 0, verdict = 0, heard_at = seconds(), silent = false }
local flight = {} -- forgotten on disarming
local judged_at = 0

-- `width` is at most 30, since ArduPilot's integers have 32 bits.
local function field(frame, first_bit, width)
  local value = 0
  for byte = first_bit // 8, (first_bit + width - 1) // 8 do
    value = value | frame:data(byte) << (8 * byte - first_bit)
  end
  return value & ((1 << width) - 1)
end

local function name_new(severity, kind, mask, known)
  local new = mask & ~known
  if new == 0 then return end
  for number, name in ipairs(FAULT_NAMES) do
    if new >> (number - 1) & 1 == 1 then say(severity, name .. kind) end
  end
end

local function read_status(frame)
  local alarm, verdict = field(frame, 58, 2), field(frame, 60, 4)
  if alarm == LAND_NOW and pack.alarm ~= LAND_NOW then say(CRITICAL, "land now") end
  if verdict ~= pack.verdict and NO_GO[verdict] and not arming:is_armed() then
    say(WARNING, "no-go, " .. NO_GO[verdict])
  end
  pack.alarm, pack.verdict = alarm, verdict
  pack.measuring = field(frame, 24, 17) ~= UNKNOWN_VOLTAGE
end

local function read_faults(frame)
  local faults, warnings = field(frame, 0, #FAULT_NAMES), field(frame, 32, #FAULT_NAMES)
  name_new(ERROR, " fault", faults, pack.faults)
  name_new(WARNING, " warning", warnings, pack.warnings | faults)
  -- In flight each is named once, however often it comes and goes.
  local keep = arming:is_armed() and -1 or 0
  pack.faults, pack.warnings = faults | pack.faults & keep, warnings | pack.warnings & keep
end

-- Times are kept as the moments when they run out, so that they count down if the pack falls silent or blind.
local function read_endurance(frame, now)
  local likely, cautious = field(frame, 0, 20), field(frame, 20, 20)
  if likely ~= UNKNOWN_TIME then
    flight.likely_end, flight.cautious_end = now + likely, now + cautious
  elseif pack.measuring then
    flight.likely_end, flight.cautious_end = nil, nil -- no load, as in a glide
  end
end

local READERS = { [STATUS] = read_status, [FAULTS] = read_faults, [ENDURANCE] = read_endurance }

local function read_frames(now)
  for _ = 1, BUFFER_FRAMES do
    local frame = bus:read_frame()
    if not frame then break end
    local read = READERS[frame:id_signed() - first_id]
    if read and frame:dlc() == 8 then
      pack.heard_at = now
      read(frame, now)
    end
  end
  local silent = now - pack.heard_at > SILENCE_S
  if silent and not pack.silent then say(WARNING, "not heard on plain CAN") end
  pack.silent = silent
end

local function still_air_speed()
  if given_speed:get() > 0 then return given_speed:get() end
  for _, source in ipairs(SPEED_PARAMETERS) do
    local speed = param:get(source[1])
    if speed and speed > 0 then return speed / source[2] end
  end
  return CAUTIOUS_SPEED_M_S
end

-- Nil without a position. A head wind counts; a tail wind may drop, and does not.
local function seconds_home()
  local place = ahrs:home_is_set() and ahrs:get_relative_position_NED_home()
  if not place then return nil end
  local north, east, height = place:x(), place:y(), math.max(0, -place:z())
  local distance = math.max(1, math.sqrt(north * north + east * east))
  local wind = ahrs:wind_estimate()
  local head_wind = math.max(0, (wind:x() * north + wind:y() * east) / distance)
  return distance / math.max(LEAST_SPEED_M_S, still_air_speed() - head_wind) + height / DESCENT_M_S
end

local function clock(time_s)
  local whole = math.floor(time_s)
  return string.format("%d:%02d", whole // 60, whole % 60)
end

local function show_time(now, likely_s, cautious_s)
  gcs:send_named_float("CW_TIME", likely_s)
  gcs:send_named_float("CW_TIME_LO", cautious_s)
  if now >= (flight.report_at or now) then
    flight.report_at = now + REPORT_EVERY_S
    say(INFO, clock(likely_s) .. " left, at least " .. clock(cautious_s))
  end
end

-- Once a flight, so that the pilot can take the aircraft back. A refused mode change is tried again.
local function guard_way_home(now, cautious_s)
  local home_s = seconds_home()
  if not home_s or cautious_s > home_s + margin_s:get() then
    flight.short_since = nil
    return
  end
  flight.short_since = flight.short_since or now
  if now - flight.short_since < SHORT_FOR_S then return end
  if not flight.told then
    flight.told = true
    say(CRITICAL, clock(cautious_s) .. " left, " .. clock(home_s) .. " to get home")
  end
  if flight.returned or return_wanted:get() ~= 1 or not MODES then return end
  if MODES.homing[vehicle:get_mode()] or vehicle:is_landing() then return end
  flight.returned = vehicle:set_mode(MODES.rtl)
  if flight.returned then say(CRITICAL, "returning home") end
end

local function update()
  local now = seconds()
  read_frames(now)
  if not arming:is_armed() then
    flight = {}
  elseif flight.likely_end and math.abs(now - judged_at) >= 1 then
    judged_at = now
    local cautious_s = math.max(0, flight.cautious_end - now)
    show_time(now, math.max(0, flight.likely_end - now), cautious_s)
    if vehicle:get_likely_flying() then guard_way_home(now, cautious_s) end
  end
  return update, PERIOD_MS
end

say(INFO, "script " .. SCRIPT_VERSION .. " running")
return update, PERIOD_MS
