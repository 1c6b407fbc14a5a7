from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_the_page_shows_the_script_that_is_tested():
    script = (DOCS / "run_pipeline.py").read_text("utf-8")
    assert f"```python\n{script}```" in (DOCS / "pipeline.md").read_text("utf-8")
