--[[
Stand-ins for what the script uses of ArduPilot, with the argument counts, types and ranges of
libraries/AP_Scripting/generator/description/bindings.desc and lua_bindings.cpp. Anything else is an error.

Returns the aircraft's state, which a test changes, with `start(source)` and `run_to(time_ms)`.
]]

local MOST_INSTRUCTIONS = 10000 -- in one call: SCR_VM_I_COUNT's default
local NAME_LENGTH, TEXT_LENGTH, FLOAT_NAME_LENGTH = 16, 50, 10

local craft = {
  time_ms = 0, armed = false, flying = false, landing = false, mode = 3, type = 2, accepts_mode = true,
  has_can = true, home_set = true, place = { 0, 0, -30 }, wind = { 0, 0, 0 },
  parameters = { BATT_SERIAL_NUM = -1 }, texts = {}, floats = {}, modes_asked = {}, buffer = {},
}

local function whole(low, high)
  return function(value) return math.type(value) == "integer" and low <= value and value <= high end
end
local function text(longest)
  return function(value) return type(value) == "string" and #value <= longest end
end
local function float(value) return type(value) == "number" and value == value end

-- Each method is its arguments' checks, then its body.
local function object(methods)
  local this = {}
  return setmetatable(this, { __index = function(_, name)
    local method = assert(methods[name], "no binding " .. name)
    return function(self, ...)
      assert(self == this and select("#", ...) == #method - 1, name .. ": wrong number of arguments")
      for at = 1, #method - 1 do assert(method[at]((select(at, ...))), name .. ": bad argument " .. at) end
      return method[#method](...)
    end
  end })
end

local function giving(value) return { function() return value end } end
local function reading(name) return { function() return craft[name] end } end
local function vector(v) return object { x = giving(v[1] + 0.0), y = giving(v[2] + 0.0), z = giving(v[3] + 0.0) } end
local function parameter(name) return craft.parameters[name] and craft.parameters[name] + 0.0 end

local prefixes, room = {}, 0
local sandbox = {
  assert = assert, ipairs = ipairs, pairs = pairs, math = math, string = string, table = table,
  millis = function() return object { tofloat = giving(craft.time_ms + 0.0) } end,
  Parameter = function(name)
    assert(craft.parameters[name], "no parameter " .. name)
    return object { get = { function() return parameter(name) end } }
  end,
  FWVersion = object { type = reading("type") },
  arming = object { is_armed = reading("armed") },
  ahrs = object {
    home_is_set = reading("home_set"),
    get_relative_position_NED_home = { function() return craft.place and vector(craft.place) end },
    wind_estimate = { function() return vector(craft.wind) end },
  },
  vehicle = object {
    get_mode = reading("mode"),
    get_likely_flying = reading("flying"),
    is_landing = reading("landing"),
    set_mode = { whole(0, 255), function(mode)
      table.insert(craft.modes_asked, mode)
      if craft.accepts_mode then craft.mode = mode end
      return craft.accepts_mode
    end },
  },
  gcs = object {
    send_text = { whole(0, 7), text(TEXT_LENGTH), function(_, words) table.insert(craft.texts, words) end },
    send_named_float = { text(FLOAT_NAME_LENGTH), float, function(name, value) craft.floats[name] = value end },
  },
  param = object {
    get = { text(NAME_LENGTH), parameter },
    add_table = { whole(0, 200), text(NAME_LENGTH), whole(1, 63), function(key, prefix, count)
      prefixes[key] = { prefix, count }
      return true
    end },
    add_param = { whole(0, 200), whole(1, 63), text(NAME_LENGTH), float, function(key, index, name, default)
      name = prefixes[key][1] .. name
      craft.parameters[name] = craft.parameters[name] or default
      return #name <= NAME_LENGTH and index <= prefixes[key][2]
    end },
  },
  CAN = object {
    get_device = { whole(1, 25), function(frames)
      room = frames
      return craft.has_can and object { read_frame = { function() return table.remove(craft.buffer, 1) end } } or nil
    end },
  },
}
setmetatable(sandbox, {
  __index = function(_, name) error("no global " .. name) end,
  __newindex = function(_, name) error("sets the global " .. name) end,
})

function craft.receive(id, ...)
  local bytes = { ... }
  if #craft.buffer < room then
    table.insert(craft.buffer, object {
      id_signed = giving(id),
      dlc = giving(#bytes),
      data = { whole(0, 7), function(at) return bytes[at + 1] or 0 end },
    })
  end
end

-- Only the script's own instructions count: on an autopilot the bindings are C++.
local callback, due_ms
local function call(script)
  local count = 0
  debug.sethook(function()
    if debug.getinfo(2, "S").source == "script" then count = count + 10 end
  end, "", 10)
  local ok, next_callback, delay_ms = pcall(script)
  debug.sethook()
  assert(ok, next_callback)
  assert(count <= MOST_INSTRUCTIONS, "exceeded the time limit")
  callback, due_ms = next_callback, craft.time_ms + (delay_ms or 0)
end

function craft.start(source) call(assert(load(source, "script", "t", sandbox))) end

function craft.run_to(time_ms)
  while callback and due_ms <= time_ms do
    craft.time_ms = due_ms
    call(callback)
  end
  craft.time_ms = time_ms
end

return craft
