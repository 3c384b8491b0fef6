"""XML from outside, read without entities or external files."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from hems.feeds.rows import BadReply


def parse_xml(body: bytes) -> Element:
    """The tree, with namespaces dropped from its tags."""

    def refuse(*_: object) -> None:
        # Entities can only be declared in a DOCTYPE, and expat stops at once when a handler raises.
        raise BadReply("it has a DOCTYPE, which is not read")

    builder, parser = TreeBuilder(), expat.ParserCreate(namespace_separator=" ")
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, _: builder.start(tag.rpartition(" ")[2], {})
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(" ")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(body, True)
    except expat.ExpatError:
        raise BadReply("it is not XML") from None
    return builder.close()
