"""Jobs that the tests and the manual's pictures share."""


def choose_a_heat_draft(user):
    """In the Solve step: heat transfer on the mesh as it is."""
    page = user.bench.solve_page
    user.choose(page.fields["study"], "Heat transfer")
    user.choose(page.heat.accuracy, "Draft (the mesh as it is)")


def state_the_heated_tee(user):
    """From the Paste step: steel, 3 mm, one cap at 200 °C, 40 W on the lid, air at 20 °C."""
    paste, page = user.bench.paste_page, user.bench.solve_page
    user.click(paste.main)
    user.click(paste.main)
    user.choose(page.fields["study"], "Heat transfer")
    user.choose(page.heat.unit, "in")
    user.type(page.heat.thickness, "3 mm")
    loads = page.heat.loads
    for index, (kind, point, value) in enumerate(
        [("temperature", (2, 0, 0), "200 degC"), ("power", (0, 0, 2), "40 W")]
    ):
        user.click(loads.buttons[kind])
        user.click_at(point)
        user.type(loads.forms[index].values[0], value)
    user.click(loads.buttons["convection"])
