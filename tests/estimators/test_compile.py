import subprocess
import sys

HEAD = "from testbed_estimators._compile import kernel\n"
PROBE = "from caller import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def test_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    def value_and_cache_hits():
        command = [sys.executable, "-B", "-c", PROBE]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    callee = tmp_path / "callee.py"
    callee.write_text(HEAD + "@kernel\ndef inner(): return 1\n")
    (tmp_path / "caller.py").write_text(
        HEAD + "from callee import inner\n@kernel\ndef outer(): return inner()\n"
    )
    assert value_and_cache_hits() == ["1", "0"]
    assert value_and_cache_hits() == ["1", "1"]
    callee.write_text(HEAD + "@kernel\ndef inner(): return 2\n")
    assert value_and_cache_hits() == ["2", "0"]
