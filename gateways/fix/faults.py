"""What can be wrong with a well-framed message, by SessionRejectReason (373)."""

from typing import Final

NONE: Final = -1
INVALID_TAG: Final = 0
MISSING_TAG: Final = 1
TAG_NOT_FOR_TYPE: Final = 2
NO_VALUE: Final = 4
BAD_VALUE: Final = 5
BAD_FORMAT: Final = 6
COMP_ID: Final = 9
SENDING_TIME: Final = 10
BAD_MSG_TYPE: Final = 11
REPEATED_TAG: Final = 13
OUT_OF_ORDER: Final = 14
GROUP_OUT_OF_ORDER: Final = 15
GROUP_COUNT: Final = 16
APPLICATION_VERSION: Final = 18

TEXTS: Final = {
    INVALID_TAG: "Invalid tag number",
    MISSING_TAG: "Required tag missing",
    TAG_NOT_FOR_TYPE: "Tag not defined for this message type",
    NO_VALUE: "Tag specified without a value",
    BAD_VALUE: "Value is incorrect (out of range) for this tag",
    BAD_FORMAT: "Incorrect data format for value",
    COMP_ID: "CompID problem",
    SENDING_TIME: "SendingTime accuracy problem",
    BAD_MSG_TYPE: "Invalid MsgType",
    REPEATED_TAG: "Tag appears more than once",
    OUT_OF_ORDER: "Tag specified out of required order",
    GROUP_OUT_OF_ORDER: "Repeating group fields out of order",
    GROUP_COUNT: "Incorrect NumInGroup count for repeating group",
    APPLICATION_VERSION: "Unsupported application version",
}
