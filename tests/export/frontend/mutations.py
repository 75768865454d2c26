"""Valid Modelica, damaged at random: in its syntax, or in its meaning alone."""

import re
from pathlib import Path

from ddfc_fmi.export.frontend.places import Place
from ddfc_fmi.export.frontend.tokens import tokens

_WORD = re.compile(r'"[^"\n]*"|[\w.]+|\s+|.')
_STRANGERS = re.findall(
    r"\S+",
    """( ) [ ] { } ; , : = := . ' " /* // \\ \0 é - ^ .* <> [1] [:] () end if then else for in when
    not and each final inner outer flow input output parameter constant discrete redeclare
    replaceable extends partial protected initial equation algorithm annotation function record""",
)
_ATOMS = ("0", "1", "2", "(-1)", "0.5", "1e999", "true", '"s"', "time", "end", "Real", "Boolean")
_FORMS = re.findall(
    r"\S+",
    """(@+@) (@*@) (@/@) (@^@) (@.*@) (@<@) (@==@) (not~@) (@~and~@) {@,@} [@,@;@,@] (@:@) (@)[@]
    (if~@~then~@~else~@) {@~for~i~in~@} der(@) pre(@) size(@,@) fill(@,@) zeros(0) sum(@) min(@)
    max(@,@) mod(@,@) integer(@) Integer(@) String(@) cat(@,@,@) sample(@,@) edge(@) initial()
    homotopy(@,@) noEvent(@) sqrt(@) linspace(@,@,@) transpose(@) vector(@) abs(@) sign(@)""",
)


def with_broken_syntax(text, random):
    words = _WORD.findall(text)
    for _ in range(random.randint(1, 3)):
        k, stranger = random.randrange(len(words)), random.choice(_STRANGERS)
        words[k] = random.choice(
            ["", random.choice(words), f" {stranger} ", f"{stranger} {words[k]}"]
        )
    return "".join(words)


def with_other_meaning(text, random):
    """Put one name for another, or any expression for a number."""
    found = list(tokens(text, Place(Path())))
    words = [f"annotation{x.text}" if x.type == "ANNOTATION" else x.text for x in found]
    names = [x.text for x in found if x.type == "IDENT"]

    def expression(depth):
        if depth == 0 or random.random() < 0.3:
            return random.choice(random.choice([_ATOMS, names]))
        form = random.choice(_FORMS).replace("~", " ")
        return re.sub("@", lambda _: expression(depth - 1), form)

    # The name of a class stands twice, so changing one would only break the syntax.
    kept = {k + 1 for k, x in enumerate(found) if x.type in ("KIND", "END_CLASS")}
    places = [k for k, x in enumerate(found) if x.type in ("IDENT", "NUMBER") and k not in kept]
    for k in random.sample(places, min(len(places), random.randint(1, 2))):
        words[k] = random.choice(names) if found[k].type == "IDENT" else expression(2)
    return " ".join(words)
