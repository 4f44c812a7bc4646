"""The beats on the tape: found, aligned, predicted as they unfold, and then kept."""

from dataclasses import dataclass, field

import numpy as np

from ....types import Floats
from ..wiener.training_segment import TrainingSegment
from ..wiener.windows import Windows, add
from .library import Excerpt, Library, Prediction
from .tape import PAST, STEP, Tape, slide

#: A peak is taken for a beat once this many frames have followed it.
WAIT = 8
_REFRACTORY = 20  # frames
# A beat has this share of the power of a usual QRS. Where the T wave of the last is due, within
# so many frames, it needs more.
_LEAST_STRENGTH, _STRENGTH_ON_T, _T_FRAMES = 0.1, 0.4, 42
# At each of these ages in frames a beat is aligned so often, and these of its waves are predicted
# anew: in time for the P wave (0), the QRS (1) and the T wave (2) to go out.
_LOOKS = ((0, 2, (0, 1)), (16, 1, (1, 2)), (38, 0, (2,)))
_WHOLE_AGE = 70  # by now its window has arrived, and so has the beat that may cut it short
_LEAST_KEPT = 2


@dataclass(eq=False)
class _Beat:
    frame: float
    strength: float
    looks: int = 0
    waves: dict[int, Prediction] = field(default_factory=dict)


class BeatTrain:
    """Follows the beats that all channels share.

    Attributes
    ----------
    prediction : ndarray
        The predicted signal on the tape.
    noise, misfit : ndarray, shape (n_channels, n_frames)
        The noise left in it, as the guide would show it, and how poorly it fits.
    """

    def __init__(self, tape: Tape, memory: TrainingSegment | None) -> None:
        self._tape, self._beats = tape, list[_Beat]()
        self._library = Library(len(tape.data), tape.frame_hz, tape.hop)
        self.prediction = np.zeros_like(tape.data)
        self.noise, self.misfit = np.zeros((2, *tape.noise.shape), np.float32)
        if memory is not None:
            self._recall(memory)

    @property
    def frames(self) -> Floats:
        """The times of the beats on the tape."""
        return np.array([beat.frame for beat in self._beats], float)

    def slide(self) -> None:
        """Move on with the tape."""
        for beat in self._beats:
            beat.frame -= STEP
        self._beats = [beat for beat in self._beats if beat.frame > -_REFRACTORY]
        rows, hop = len(self.noise), self._tape.hop
        for track, size in ((self.prediction, STEP * hop), (self.noise, STEP), (self.misfit, STEP)):
            slide(track, np.zeros((rows, size), np.float32))

    def update(self, strength: Floats) -> bool:
        """Look for a new beat in the QRS power of the last frames. Say if anything changed."""
        changed = self._drop(strength) | self._detect(strength)
        for index, beat in enumerate(self._beats):
            age = PAST - beat.frame
            if beat.looks < len(_LOOKS) and age >= _LOOKS[beat.looks][0]:
                changed |= self._predict(index)
                beat.looks += 1
            elif beat.looks == len(_LOOKS) and age >= _WHOLE_AGE:
                self._library.keep(self._excerpt(index))
                beat.looks += 1
        if changed:
            self._lay_out()
        return changed

    def _least(self, frame: float) -> float:
        """Give the strength that a beat at ``frame`` needs."""
        is_on_t = any(0 < frame - beat.frame < _T_FRAMES for beat in self._beats)
        return _STRENGTH_ON_T if is_on_t else _LEAST_STRENGTH

    def _drop(self, strength: Floats) -> bool:
        """Look again at a beat, now that the noise after it is known, before its QRS goes out."""
        for beat in self._beats:
            if beat.looks == 1 and PAST - beat.frame >= _LOOKS[1][0]:
                at = round(beat.frame) - PAST + strength.size
                if strength[at - 3 : at + 4].max() < self._least(beat.frame):
                    self._beats.remove(beat)
                    return True
        return False

    def _detect(self, strength: Floats) -> bool:
        first = strength.size - WAIT - STEP - 2
        peak = first + int(strength[first:-WAIT].argmax())
        frame = peak + PAST - strength.size
        if strength[peak] < max(self._least(frame), strength[peak - _REFRACTORY // 2 :].max()):
            return False
        if self._beats and frame - self._beats[-1].frame < _REFRACTORY:
            if strength[peak] < 1.2 * self._beats[-1].strength or frame - self._beats[-1].frame < 5:
                return False
            self._beats.pop()
        self._beats.append(_Beat(frame, strength[peak]))
        return True

    def _predict(self, index: int) -> bool:
        if self._library.count < _LEAST_KEPT:
            return False
        beat, frame_hz = self._beats[index], self._tape.frame_hz
        arrived = Windows(np.zeros(1), frame_hz, 1).lags_s * frame_hz < PAST - 2 - beat.frame
        _, alignments, waves = _LOOKS[beat.looks]
        for _ in range(alignments):
            beat.frame += self._library.lateness(self._excerpt(index), arrived)
        excerpt = self._excerpt(index)
        beat.waves |= {wave: self._library.predict(excerpt, arrived, wave) for wave in waves}
        return True

    def _excerpt(self, index: int) -> Excerpt:
        tape = self._tape
        tracks = tape.data, tape.guide, tape.noise, tape.trusted
        return Excerpt.at(self.frames, index, tape.frame_hz, tape.hop, *tracks)

    def _lay_out(self) -> None:
        tape = self._tape
        for name, track, per_frame in (
            ("data", self.prediction, tape.hop),
            ("noise", self.noise, 1),
            ("misfit", self.misfit, 1),
        ):
            track[:] = 0
            windows = Windows(self.frames, tape.frame_hz, per_frame)
            for index, beat in enumerate(self._beats):
                skip = max(0, 4 - int(windows.starts[index]))
                if beat.waves:
                    part = sum(getattr(wave, name) for wave in beat.waves.values())
                    part *= windows.shares(slice(index, index + 1))
                    starts = windows.starts[index] + skip + track.shape[1] * np.arange(len(track))
                    add(part[:, skip:], starts, track.ravel())

    def _recall(self, memory: TrainingSegment) -> None:
        """Start with the beats that a fit kept."""
        tape, present = self._tape, ~np.isnan(memory.data)
        data, guide = tape.filtered(np.where(present, memory.data, 0))
        trusted = present[:, :: tape.hop]
        frames = memory.beats / tape.hop
        for index in np.flatnonzero(
            (frames > _WHOLE_AGE) & (frames < trusted.shape[1] - _WHOLE_AGE)
        ).tolist():
            tracks = data, guide, np.zeros(trusted.shape), trusted
            self._library.keep(Excerpt.at(frames, index, tape.frame_hz, tape.hop, *tracks))
