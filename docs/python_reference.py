"""Write docs/python.md from the docstrings of the public names: `python -m docs.python_reference`."""

import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

from pydantic import BaseModel

import reference_solvers
import socqmc

PAGE = Path(__file__).with_name("python.md")
PACKAGES = {package.__name__: package for package in (socqmc, reference_solvers)}
# A user receives these and never builds one, so the page gives their attributes and not their arguments.
RETURNED = {"Result", "Ladder", "Scan", "Optimization", "GroundState", "Evolution", "Snapshot"}
RETURNED |= {"Spectrum", "Bands", "Bogoliubov", "Projection", "Crossings", "Superfluid"}
# Only the building of a problem calls these.
LEFT_OUT = {"keys_of_other_kinds", "reduced"}

OPENING = """\
# Python reference

Use this page to look up the arguments of a function, or what its result offers. [Commands](commands.md)
explains when to use each call of `socqmc`, and [Grid solvers](reference-solvers.md) does so for
`reference_solvers`. Most scripts load a problem, change it and run it:

```python
import socqmc

problem = socqmc.load("trap-weyl").with_settings({"system.trap": 0.5})
result = socqmc.run(problem, method="vmc")
print(f"{result.hamiltonian}: {result.energy_per_particle:.3f}")
```

```text
variational: 1.500
```

The arguments of `Problem` and of its tables are the keys of the [problem file](problem-file.md). A `Result`
has further attributes that [depend on the method](commands.md#what-a-result-holds).

`python -m docs.python_reference` writes this page from the docstrings, so make any change there."""


def names_an_internal_module(text):
    paths = re.findall(rf"\b({'|'.join(PACKAGES)})[./](\w+)", text)
    return any(name not in PACKAGES[package].__all__ for package, name in paths)


def description(value):
    """The docstring, less the paragraphs that tell a developer where something lies."""
    paragraphs = inspect.cleandoc(value.__doc__ or "").split("\n\n")
    return "\n\n".join(each for each in paragraphs if not names_an_internal_module(each))


def table_keys(table):
    """A table takes `**given` and checks the keys itself, so its signature does not show them."""
    keys = ["*"]
    for key in table.known_keys():
        field = table.model_fields.get(key)
        if field is None:
            keys.append(f"{key}=None")
        elif field.is_required():
            keys.append(key)
        else:
            keys.append(f"{key}={field.get_default(call_default_factory=True)!r}")
    return keys


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    written = []
    for each in parameters:
        if each.kind is each.KEYWORD_ONLY and not any(earlier.startswith("*") for earlier in written):
            written.append("*")
        written.append(str(each.replace(annotation=each.empty)))
    return [each for each in written if each not in ("self", "cls")]


def returned_type(function):
    annotation = function.__annotations__.get("return")
    if annotation is None:
        return ""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    return " -> " + re.sub(r"(\w+\.)+", "", text)


def call(name, written, ending=""):
    """As an indented block, which breaks only between arguments."""
    joined = ", ".join(each.replace(" ", "\0") for each in written)
    lines = textwrap.wrap(f"{name}({joined})", 100, initial_indent=4 * " ", subsequent_indent=8 * " ")
    return "\n".join(lines).replace("\0", " ") + ending


def own_classes(cls):
    """The class and those of its bases that belong to the project, the most basic first."""
    return [base for base in reversed(cls.__mro__) if base.__module__.partition(".")[0] in PACKAGES]


def members(cls):
    """The public properties and methods, each as the function behind it and whether it is a method."""
    found = {}
    for base in own_classes(cls):
        for name, member in vars(base).items():
            if isinstance(member, property):
                found[name] = member.fget, False
            elif isinstance(member, cached_property):
                found[name] = member.func, False
            elif isinstance(member, classmethod | staticmethod) or inspect.isfunction(member):
                found[name] = getattr(member, "__func__", member), True
    return {name: each for name, each in sorted(found.items()) if name[0] != "_" and name not in LEFT_OUT}


def fields(cls):
    """Those that every instance has. The keys of only some results are on the page of commands."""
    bases = [base for base in own_classes(cls) if base.__name__ != "Details"]
    annotations = [each for base in bases for each in inspect.get_annotations(base).items()]
    return [name for name, kind in annotations if name[0] != "_" and "ClassVar" not in str(kind)]


def describe_class(title, cls):
    text = description(cls)
    yield f"### class {title}"
    if issubclass(cls, BaseModel):
        yield call(title, table_keys(cls))
    elif issubclass(cls, BaseException):
        built_in = next(base for base in cls.__mro__ if base.__module__ == "builtins")
        text += f"\n\nIt is a `{built_in.__name__}`."
    elif cls.__name__ not in RETURNED:
        yield call(title, arguments(cls))
    yield text

    undescribed, lines = fields(cls) if cls.__name__ in RETURNED else [], []
    for name, (function, is_method) in members(cls).items():
        if meaning := " ".join(description(function).split()):
            usage = f"{name}({', '.join(arguments(function))})" if is_method else name
            lines.append(f"- `{usage}`: {meaning}")
        elif not is_method:
            undescribed.append(name)
    names = [f"`{name}`" for name in dict.fromkeys(undescribed)]
    if any(name not in text for name in names):
        yield textwrap.fill(f"Attributes: {', '.join(names)}.", 110)
    if lines:
        yield "Properties and methods:\n\n" + "\n".join(lines)


def describe_package(package):
    yield f"## The package {package.__name__}"
    yield description(package).partition("\n\n")[0]
    public = {f"{package.__name__}.{name}": getattr(package, name) for name in sorted(package.__all__)}
    classes = {title: value for title, value in public.items() if inspect.isclass(value)}
    for title, function in public.items():
        if title not in classes:
            yield f"### {title}"
            yield call(title, arguments(function), returned_type(function))
            yield description(function)
    for title, cls in sorted(classes.items(), key=lambda item: issubclass(item[1], BaseException)):
        yield from describe_class(title, cls)


def render():
    parts = [OPENING, *(part for package in PACKAGES.values() for part in describe_package(package))]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
