"""Finds a current reading that has stuck, from the typical cell's voltage, at about a point a second.

A steady reading is no fault: cyclers hold one for hours. But the voltage must bear it out, and there are
six ways in which it may not, one to a function. No cell model is used: the resistance, the slope and the
noise are learned from the readings themselves.

Voltages are in uV, up to 6 V. Currents are rates of up to 64C, with ONE_C to the C and charge positive.
A bend is a second difference, in which a slope does not show.
"""

from cellwarden_fw.fixed_point import clamp, sign
from cellwarden_fw.viper import const, inline, kernel, ptr32

Watch = ptr32

ONE_C = const(1024)

# Learned all the time
_MEAN_UV = const(0)  # over about four points
_MEAN_RATE = const(1)
_SWING_RATE = const(2)  # how far the reading strays from that mean
_SLOPE_UV = const(3)  # per point
_NOISE_UV = const(4)  # four in five of the bends that the reading does not explain are smaller
_GUSTS = const(5)  # up for each bend that it does explain, and down for any other
_ANSWER_UV = const(6)  # the voltage's mean bend; over the next, it is the resistance
_BEND_RATE = const(7)  # the reading's
_BEFORE = const(8)  # added to any of the above: what it was just before the reading last moved
# Of the last point
_UV = const(16)
_RATE = const(17)
_RISE_UV = const(18)  # from the point before
_RISE_RATE = const(19)
_RESOLUTION_UV = const(20)  # the smallest rise or fall ever seen
# Since the reading last moved; all begin at 0
_STEADY_POINTS = const(21)
_UNANSWERED_POINTS = const(22)
_BLOCK_SUM_UV = const(23)
_BLOCK_UV = const(24)  # the last whole block's mean
_BLOCK_RISES_UV = const(25)  # three words, the oldest first
_CREST_UV = const(28)
_EASING_UV = const(29)  # per point
_SUSPECT_UV = const(30)  # a change that may yet prove to be noise
_SUSPECT_POINTS = const(31)
_TREMOR_RATE = const(32)  # the largest change of late, too small to count as a move
_HEADING = const(33)  # of the mean voltage: 1 up, -1 down
_TURN_UV = const(34)  # the furthest that it has gone that way
_LAST_TURN_UV = const(35)
_LAST_SWING_UV = const(36)
_TURNS = const(37)
WATCH_WORDS = const(38)

_FIRST_UV_PER_RATE = const(8)  # 8 mV per C, as of a good LiPo; a higher guess would wrong a sound sensor
_COLD_UV_PER_RATE = const(400)  # of a cold, worn Li-ion cell
_MOST_UV_PER_RATE = const(2000)
_LEAST_BEND = const(ONE_C // 12)  # smaller ones teach more of the noise than of the resistance
_LEAST_JUMP = const(ONE_C * 3 // 10)
_LINEAR_JUMP = const(4 * ONE_C)  # the voltage answers larger ones less than in proportion
_ANSWER_POINTS = const(6)
_MEAN_LAG_POINTS = const(4)
_MOST_GUSTS = const(8)
_REBOUND_POINTS = const(120)
_GUST_POINTS = const(20)
_SOUND_TURNS = const(3)  # one more for where it came from
_MEAN_WEIGHT = const(3)  # a mean has less noise than a step does
_BLOCK_POINTS = const(3)
_NOISE_POINTS = const(40)  # for _NOISE_UV to rise from a quiet pack's to that of 10 mV rms
_LEAST_NOISE_UV = const(300)
_FIRST_NOISE_UV = const(1000)
_COARSEST_UV = const(32_000)  # a radio's log of a pack, in tenths of a volt
_LEAST_STEP_UV = const(3000)  # 0.5C moves a LiPo by about 8 mV
_PLAIN_STEP_UV = const(100_000)  # no noise makes one this large
_LEAST_SAG_UV = const(5000)
_IDLE_FALL_UV = const(100)  # per point: cooling, bleeding and the sensor's offset
_KNEE_UV_PER_RATE = const(10)  # per point: how fast an empty cell falls under a small load


@kernel
def begin_watch(watch: Watch) -> None:
    watch[_NOISE_UV], watch[_RESOLUTION_UV] = _FIRST_NOISE_UV, _COARSEST_UV
    watch[_ANSWER_UV], watch[_BEND_RATE] = _FIRST_UV_PER_RATE * _LEAST_BEND, _LEAST_BEND


@kernel
def skip_to(watch: Watch, uv: int, rate: int) -> None:
    """Take up the readings after a gap. The next point must be given as one that has moved."""
    watch[_UV] = watch[_MEAN_UV] = uv
    watch[_RATE] = watch[_MEAN_RATE] = rate
    watch[_RISE_UV] = watch[_RISE_RATE] = watch[_SLOPE_UV] = watch[_GUSTS] = 0


@kernel
def is_belied(watch: Watch, uv: int, rate: int, moved: int, resting: int, held: int) -> int:
    """Take a point. `resting`: the reading is about zero. `held`: the voltage is an old one."""
    belied = 0
    if moved:
        for word in range(_BEFORE):
            watch[_BEFORE + word] = watch[word]
        for word in range(_STEADY_POINTS, WATCH_WORDS):
            watch[word] = 0
    else:
        watch[_STEADY_POINTS] += 1
        if held:  # the stairs of a held voltage would pass for gusts
            watch[_BEFORE + _GUSTS] = 0
        watch[_TREMOR_RATE] = max(watch[_TREMOR_RATE] * 15 >> 4, abs(rate - watch[_RATE]))
        change_uv = max(_step_uv(watch, uv), _swing_uv(watch))
        if resting:
            change_uv = max(change_uv, _sag_uv(watch, uv, rate))
            belied = _fails_to_rebound(watch, rate)
        belied |= _outlasts_noise(watch, change_uv)
        belied |= _jump_is_unanswered(watch, uv, rate) | _gusts_go_on(watch)
    _learn(watch, uv, rate)
    return belied


@inline
def _jump_is_unanswered(watch: Watch, uv: int, rate: int) -> int:
    """The reading jumped to its steady value, and the voltage has not gone half as far as it should."""
    points = watch[_STEADY_POINTS]
    jump = rate - watch[_BEFORE + _MEAN_RATE]
    if points <= _ANSWER_POINTS and abs(jump) > _LEAST_JUMP + watch[_BEFORE + _SWING_RATE]:
        noise_uv = max(watch[_BEFORE + _NOISE_UV], watch[_RESOLUTION_UV] >> 1)
        drift_uv = watch[_BEFORE + _SLOPE_UV] * (points + _MEAN_LAG_POINTS)
        answer_uv = (uv - watch[_BEFORE + _MEAN_UV] - drift_uv) * sign(jump)
        doubt_uv = watch[_BEFORE + _NOISE_UV] >> 2 if watch[_BEFORE + _BEND_RATE] > _LEAST_BEND else 0
        resistance = _uv_per_rate(watch[_BEFORE + _ANSWER_UV] - doubt_uv, watch[_BEFORE + _BEND_RATE])
        due_uv = resistance * min(abs(jump), _LINEAR_JUMP)
        if answer_uv < (due_uv >> 1) - noise_uv - (abs(drift_uv) >> 2):
            watch[_UNANSWERED_POINTS] += 1
    return watch[_UNANSWERED_POINTS] == _ANSWER_POINTS


@inline
def _fails_to_rebound(watch: Watch, rate: int) -> int:
    """A load is said to have gone, and the voltage is lower than it was under it."""
    relief = rate - watch[_BEFORE + _MEAN_RATE] - watch[_BEFORE + _SWING_RATE]
    sunk_uv = watch[_BEFORE + _MEAN_UV] - watch[_MEAN_UV] - (watch[_BEFORE + _NOISE_UV] >> 3)
    points = watch[_STEADY_POINTS]
    return (
        relief > ONE_C and sunk_uv > _LEAST_STEP_UV and _ANSWER_POINTS < points and points < _REBOUND_POINTS
    )


@inline
def _gusts_go_on(watch: Watch) -> int:
    """The reading showed gusts until it went steady, and the voltage shows them still."""
    return (
        watch[_STEADY_POINTS] == _GUST_POINTS
        and watch[_BEFORE + _GUSTS] >= _MOST_GUSTS // 2
        and watch[_NOISE_UV] > (watch[_BEFORE + _NOISE_UV] * 7 >> 2) + 2 * _LEAST_NOISE_UV
    )


@inline
def _step_uv(watch: Watch, uv: int) -> int:
    """How far the voltage has stepped. Of four rises between blocks, a step falls in the middle two.

    On any smooth curve, be it a relaxation or the knee, their mean lies between the outer two.
    """
    points = watch[_STEADY_POINTS] - 1  # the first may still hold the end of the reading's own move
    watch[_BLOCK_SUM_UV] += uv
    if points % _BLOCK_POINTS:
        return 0
    block_uv = watch[_BLOCK_SUM_UV] // _BLOCK_POINTS
    first_uv, last_uv = watch[_BLOCK_RISES_UV], block_uv - watch[_BLOCK_UV]
    middle_uv = watch[_BLOCK_RISES_UV + 1] + watch[_BLOCK_RISES_UV + 2]
    watch[_BLOCK_RISES_UV] = watch[_BLOCK_RISES_UV + 1]
    watch[_BLOCK_RISES_UV + 1] = watch[_BLOCK_RISES_UV + 2]
    watch[_BLOCK_RISES_UV + 2] = last_uv
    watch[_BLOCK_UV], watch[_BLOCK_SUM_UV] = block_uv, 0
    if points < 5 * _BLOCK_POINTS:
        return 0
    beyond_uv = abs(middle_uv - first_uv - last_uv) - abs(first_uv - last_uv)
    return beyond_uv - (abs(first_uv - last_uv) >> 1) - (abs(middle_uv) >> 3)


@inline
def _swing_uv(watch: Watch) -> int:
    """How far the mean voltage swings to and fro. Under a steady load it turns twice at most, as it warms."""
    mean_uv, swing_uv = watch[_MEAN_UV], 0
    back_uv = (watch[_TURN_UV] - mean_uv) * watch[_HEADING]
    if not watch[_HEADING]:
        watch[_HEADING], watch[_TURN_UV] = 1, mean_uv
    elif back_uv < 0:
        watch[_TURN_UV] = mean_uv
    elif back_uv > _LEAST_STEP_UV + (watch[_NOISE_UV] >> 2):
        travel_uv = abs(watch[_TURN_UV] - watch[_LAST_TURN_UV])
        watch[_TURNS] += 1
        if watch[_TURNS] > _SOUND_TURNS:
            swing_uv = min(travel_uv, watch[_LAST_SWING_UV])
        watch[_LAST_SWING_UV], watch[_LAST_TURN_UV] = travel_uv, watch[_TURN_UV]
        watch[_HEADING], watch[_TURN_UV] = -watch[_HEADING], mean_uv
    return _MEAN_WEIGHT * (swing_uv - _LEAST_STEP_UV)


@inline
def _sag_uv(watch: Watch, uv: int, rate: int) -> int:
    """How far the voltage has fallen with no load read. It may relax downwards, but only ever more slowly."""
    relief = rate - watch[_BEFORE + _MEAN_RATE]
    if watch[_STEADY_POINTS] <= 2:
        if relief < _LEAST_JUMP:  # after a load there is no way but up
            watch[_EASING_UV] += (watch[_UV] - uv) >> 1
        return 0
    if relief < -(_LEAST_BEND >> 3):  # after a charge
        return 0
    easing_uv = max(watch[_EASING_UV], 0) + _IDLE_FALL_UV + _KNEE_UV_PER_RATE * abs(rate)
    watch[_CREST_UV] = max(watch[_CREST_UV] - easing_uv, watch[_MEAN_UV])
    return _MEAN_WEIGHT * (watch[_CREST_UV] - watch[_MEAN_UV] - _LEAST_SAG_UV)


@inline
def _outlasts_noise(watch: Watch, change_uv: int) -> int:
    """A change may be the start of noise, so it is judged again once the noise has been learned."""
    blur_uv = max(_COLD_UV_PER_RATE * watch[_TREMOR_RATE], 2 * watch[_RESOLUTION_UV])
    least_uv = max(max(_LEAST_STEP_UV, blur_uv), 4 * watch[_NOISE_UV])
    if watch[_SUSPECT_UV] or change_uv > max(_LEAST_STEP_UV, watch[_NOISE_UV]):
        watch[_SUSPECT_UV] = max(watch[_SUSPECT_UV], change_uv)
        watch[_SUSPECT_POINTS] += 1
    proven = change_uv > _PLAIN_STEP_UV
    if watch[_SUSPECT_POINTS] == _NOISE_POINTS:
        proven = proven or watch[_SUSPECT_UV] > least_uv
        watch[_SUSPECT_UV] = watch[_SUSPECT_POINTS] = 0
    return proven


@kernel
def _uv_per_rate(answer_uv: int, bend_rate: int) -> int:
    return clamp(answer_uv // bend_rate, 0, _MOST_UV_PER_RATE)


@inline
def _learn(watch: Watch, uv: int, rate: int) -> None:
    rise_uv, rise_rate = uv - watch[_UV], rate - watch[_RATE]
    bend_uv, bend_rate = rise_uv - watch[_RISE_UV], rise_rate - watch[_RISE_RATE]
    watch[_UV], watch[_RATE], watch[_RISE_UV], watch[_RISE_RATE] = uv, rate, rise_uv, rise_rate
    if rise_uv:
        watch[_RESOLUTION_UV] = min(watch[_RESOLUTION_UV], abs(rise_uv))

    resistance = _uv_per_rate(watch[_ANSWER_UV], watch[_BEND_RATE])
    unexplained_uv, noise_uv = abs(bend_uv - resistance * bend_rate), watch[_NOISE_UV]
    noise_uv += noise_uv >> 3 if unexplained_uv > noise_uv else -(noise_uv >> 5)
    watch[_NOISE_UV] = max(noise_uv, _LEAST_NOISE_UV)
    gust = 1 if unexplained_uv < resistance * abs(bend_rate) >> 1 else -1
    watch[_GUSTS] = clamp(watch[_GUSTS] + gust, 0, _MOST_GUSTS)

    if abs(rise_rate) < 2 * _LEAST_BEND:
        watch[_SLOPE_UV] += rise_uv - resistance * rise_rate - watch[_SLOPE_UV] >> 3
    if abs(bend_rate) > _LEAST_BEND and watch[_STEADY_POINTS] < 2:
        watch[_ANSWER_UV] += bend_uv * sign(bend_rate) - watch[_ANSWER_UV] >> 3
        watch[_BEND_RATE] += abs(bend_rate) - watch[_BEND_RATE] >> 3
    watch[_SWING_RATE] += abs(rate - watch[_MEAN_RATE]) - watch[_SWING_RATE] >> 3
    watch[_MEAN_UV] += uv - watch[_MEAN_UV] >> 2
    watch[_MEAN_RATE] += rate - watch[_MEAN_RATE] >> 2
