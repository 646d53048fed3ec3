from haulout.studies.reproduce.mate_choice import checks


def test_the_colony_and_the_allele_table_are_reproduced():
    found = checks()
    assert len(found) == 10
    assert [check for check in found if not check.passed] == []
    # Tight enough that random mating would not pass for the default rule with one locus or two.
    assert all(check.tolerance < 0.012 for check in found if "allele" in check.name)
