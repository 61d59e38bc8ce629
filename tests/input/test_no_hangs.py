"""Input at and past the limits gets an answer or a refusal that names the cause."""

import pytest

import dispgen
from support import UPWIND


def with_rate(rate, *lines):
    return dispgen.loads(
        UPWIND.replace(
            "ddt(q[j]) = -a*(q[j] - q[j-1])/dx", "\n".join([*lines, f"ddt(q[j]) = {rate}"])
        )
    )


def operators(first, rule, count):
    return [
        f"A0(f) = {first}",
        *(f"A{n + 1}(f) = {rule.replace('B', f'A{n}')}" for n in range(count)),
    ]


@pytest.mark.parametrize(
    ("first", "rule", "count", "words"),
    [
        ("f[j+1] - f[j]", "B(f) + B(f)", 24, "operations are past the limit of 50000"),
        ("1 + 2*f", "B(B(f))", 8, "depth of nesting"),
        ("2*f", "B(f)", 60, "depth of nesting"),
        pytest.param("f", "B(B(f))", 30, "in all", marks=pytest.mark.slow),
    ],
)
def test_operators_that_swell(first, rule, count, words):
    with pytest.raises(dispgen.LimitError, match=words):
        with_rate(f"A{count}(q[j])", *operators(first, rule, count))


def test_operators_just_within_the_depth():
    scheme = with_rate("-A6(q[j] - q[j-1])/dx", *operators("f*1 + 0", "B(B(f))", 6))
    assert scheme.stability(dx=1).max_dt == 1


@pytest.mark.parametrize("opening", ["(", "-(", "(0 - 1*"])
def test_fifty_brackets_are_taken_and_one_more_is_not(opening):
    assert with_rate(f"{opening * 50}-q[j] + q[j-1]{')' * 50}/dx").stability(dx=1).verdict
    with pytest.raises(dispgen.LimitError, match="limit of 50 levels"):
        with_rate(f"{opening * 51}q[j]{')' * 51}")


@pytest.mark.slow
def test_a_chain_of_constants_that_nests_deeply():
    chain = ["c0 = a", *(f"c{n + 1} = sin(1 + c{n})" for n in range(590))]
    with pytest.raises(dispgen.LimitError):
        with_rate("-c590*q[j]", *chain)


def test_shift_jis_is_named_as_the_cause(tmp_path):
    (path := tmp_path / "mine.toml").write_bytes(UPWIND.replace("a = 1", "α = 1").encode("cp932"))
    with pytest.raises(dispgen.SchemeError, match="not in UTF-8"), pytest.warns(match="1252"):
        dispgen.load(path)


@pytest.mark.parametrize("positive", [[], ["a", "b", "c"]])
@pytest.mark.slow
def test_a_condition_that_is_out_of_reach_in_three_dimensions_says_so(positive):
    keys = {"unknowns": ["q"], "pde": "q_t + a*q_x + b*q_y + c*q_z = 0", "positive": positive}
    keys["parameters"] = {"a": 1, "b": 0.5, "c": 0.3}
    found = dispgen.from_dict(keys, space="upwind3", time="ssprk3").condition()
    assert not found.proved and "too long" in found.notes[0]
