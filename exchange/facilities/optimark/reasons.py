"""The decisions of Rules 7.45 to 7.51."""

from typing import Final

from exchange.facilities.vocabulary import reason

BAD_PROFILE: Final = reason("bad_profile", "malformed profile", "7.45(a)(6)")
TOO_SMALL: Final = reason("profile_too_small", "a profile is in round lots, of at least", "7.45(a)(5)", "quantity")
NO_CREDIT: Final = reason("no_credit_limit", "a sponsored user needs a limit on its gross exposure", "7.46")
TOO_MANY: Final = reason("too_many_profiles", "the symbol holds no more profiles", "7.47(a)")
NOT_EXEMPT: Final = reason("not_exempt", "it cannot rank as an agency profile", "7.47, Commentary .01")
AWAITS_CYCLE: Final = reason("awaits_cycle", "held, unseen, for the next cycle", "7.47(d)")
FULLY_SATISFIED: Final = reason("fully_satisfied", "matched at full satisfaction", "7.47(c)(1)")
MUTUALLY_SATISFIED: Final = reason("mutually_satisfied", "matched by mutual satisfaction", "7.47(c)(2)")
SENT_AWAY: Final = reason("profile_sent_away", "a cycle matched it with this market's quote", "7.48(a)")
SUSPENDED: Final = reason("cycles_suspended", "the operator has suspended the cycles", "7.51")
