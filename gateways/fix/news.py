"""The body of a News message."""

from gateways.fix import encode, tags


def news(headline: str, text: str) -> str:
    return encode.fields({tags.Headline: headline, tags.NoLinesOfText: 1, tags.Text: text})
