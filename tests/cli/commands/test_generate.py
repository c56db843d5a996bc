from pathlib import Path


def test_a_config_reads_back_and_options_override_it(cholarray):
    first = cholarray("generate -n 1 --width 8 --frac -3 --name tiny -o a --json").json
    assert (first["frac"], first["files"][0]) == (-3, str(Path("a/tiny.v")))
    assert "tiny.v" in cholarray("generate --config a/tiny.toml -o b").out
    assert Path("a/tiny.v").read_text() == Path("b/tiny.v").read_text()
    other = cholarray("generate --config a/tiny.toml --width 9 -o c --json").json
    assert (other["n"], other["width"], other["frac"]) == (1, 9, -3)


def test_a_users_file_is_replaced_only_by_force(cholarray):
    Path("cholarray.v").write_text("mine")
    assert cholarray("generate -n 1 --width 8 -o .").is_error(2, "--force")
    assert Path("cholarray.v").read_text() == "mine"
    assert cholarray("generate -n 1 --width 8 -o . --force").status == 0
    assert "module cholarray" in Path("cholarray.v").read_text()
