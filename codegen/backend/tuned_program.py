"""A program with settings.

Each public function takes up the newest ones, and calls that of a plain program.
"""

from dataclasses import dataclass
from functools import cached_property

from .form import Field, Function, Op, Statement, Struct, address, call, do, member, name
from .program import Definition, Program, definitions
from .setters import SetterCode, setter_codes

_STATE = "@whole *", "s"
_FILTER = Op("address", (member("filter"),))


@dataclass(frozen=True)
class TunedProgram:
    """`@whole` is its state, which holds that of the plain program."""

    plain: Program

    @cached_property
    def _codes(self) -> list[SetterCode]:
        return setter_codes(self.plain.realization.tunings, self.plain.schedule.firmware.target)

    @cached_property
    def structs(self) -> list[Struct]:
        own = self.plain.structs[-1]
        whole = Struct("whole", (Field("filter", own, own.bytes), *(each.field for each in self._codes)))
        return [*self.plain.structs, *(struct for each in self._codes for struct in each.structs), whole]

    def type_name(self, text: str) -> str:
        return self.plain.type_name(text).replace("@state", "@running").replace("@whole", "@state")

    def _place(self, field: str) -> Op:
        channel = (
            address(Op("member", ("channel", _FILTER)), name("c")) if self.plain.channels > 1 else _FILTER
        )
        return self.plain.place(channel, field)

    @cached_property
    def public(self) -> list[Function]:
        starts, channels = self.plain.realization.starts, self.plain.channels
        body = [each for code in self._codes for each in code.starting(self._place, channels, starts)]
        start = Function("start_settings", (_STATE,), body, remark="Each setting at its start.")
        body = [each for code in self._codes for each in code.taking_up(self._place, channels)]
        take_up = Function(
            "take_up", (_STATE,), body, remark="The newest settings, if a setter has given any."
        )

        def wrapped(title: str, first: Function, inner: Function) -> Function:
            value = call(inner, _FILTER, *(name(each) for _, each in inner.parameters[1:]))
            returns = inner.returns != "void"
            body: list[Statement] = [do(call(first, name("s"))), *[do(value)] * (not returns)]
            parameters = _STATE, *inner.parameters[1:]
            return Function(
                title, parameters, body, value if returns else None, inner.returns, linkage="public"
            )

        inners = {each.name.removesuffix("_as_set"): each for each in self.plain.public}
        return [
            *(wrapped(title, start, inners[title]) for title in ("init", "prime")),
            wrapped("reprime", take_up, inners["prime"]),
            *(wrapped(title, take_up, each) for title, each in list(inners.items())[2:]),
            *(code.setter(each) for code in self._codes for each in code.tuning.settings),
        ]

    @cached_property
    def definitions(self) -> list[Definition]:
        return definitions(self.plain.work, self.public, self.plain.schedule.firmware.target)
