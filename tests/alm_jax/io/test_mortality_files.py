import pytest

from alm_jax import InputError, InputWarning, io


@pytest.mark.parametrize(
    ("name", "ages", "rate"),
    [
        *[(f"t17.{kind}", (0, 100), 0.01145) for kind in ("csv", "xml")],
        *[(f"t1152.{kind}", (25, 120), 0.00966) for kind in ("csv", "xml")],
        *[(f"t1699.{kind}", (5, 115), 0.010564) for kind in ("csv", "xml")],
        ("t1698.csv", (5, 115), 0.005762),
    ],
)
def test_published_tables(data, name, ages, rate):
    table = io.read_mortality(data / "mortality" / name)
    assert (table.ages, table.q(65)) == (ages, rate)
    assert table.q(65, duration=1) == (0.00206 if "1152" in name else rate)


def test_stacked_years(data):
    path = data / "mortality" / "hmd_usa_mltper_1x1.txt"
    with pytest.warns(InputWarning, match="read.mortality.year"):
        table = io.read_mortality(path)
    assert (table.ages, table.q(65)) == ((0, 110), 0.01979)
    assert io.read_mortality(path, year=1933).q(0) == 0.06486


def test_select_table_by_attained_age(data):
    table = io.read_mortality(data / "mortality" / "lifelib_mort_table.xlsx")
    assert [table.q(70, 1), table.q(65, 6), table.q(70)] == pytest.approx([0.0035105301, 0.0056537439, 0.0056537439])


def test_an_improvement_scale_is_not_death_rates(data):
    with pytest.raises(InputError, match="is an improvement scale"):
        io.read_mortality(data / "mortality" / "t2583.xml")
    with pytest.raises(InputError, match="not an improvement scale"):
        io.read_improvement(data / "mortality" / "t17.xml")
    assert io.read_improvement(data / "mortality" / "t2583.xml")[65] == 0.015


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("age,qx\n60,0.01\n61,0.02\n", {}),
        ("60 0.01\n61 0.02\n", {}),
        ("Age;q (%)\n61;2\n60;1\n", {}),
        ("age,rate\n60,10\n61,20\n", {"unit": "permille"}),
        ("x,lx\n60,1000\n61,990\n62,970.2\n", {}),
        ("Age,Male,Female\n60,0.5,0.01\n61,0.5,0.02\n", {"column": "female"}),
        ("sex,age,qx\nM,60,0.5\nM,61,0.5\nF,60,0.01\nF,61,0.02\n", {"column": "F"}),
        ("issue age,1,2\n59,0.001,0.01\n60,0.002,0.02\n", {}),
    ],
)
def test_plain_tables(write, content, options):
    assert io.read_mortality(write(content), **options).q([60, 61]) == pytest.approx([0.01, 0.02])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,qx\n60,10\n61,20\n", "read.mortality.unit=permille"),
        ("age,qx\n60,0.01\n61,-0.02\n", "row 3, column qx"),
        ("age,qx\n60,0.01\n62,0.02\n", "no rate at age 61"),
        ("age,1,2\n59,0.001,0.01\n60,0.002,0.02\n", "read.mortality.kind=issue"),
        ("date,close\n2020-01-02,100\n2020-01-03,101\n", "not a table by age"),
        ('<!DOCTYPE a [<!ENTITY b "0.1">]><XTbML>&b;</XTbML>', "never expanded"),
        ("<a>" * 50 + "</a>" * 50, "depth of the XML"),
    ],
)
def test_bad_tables(write, content, message):
    with pytest.raises(InputError, match=message):
        io.read_mortality(write(content))
