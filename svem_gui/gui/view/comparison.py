"""Two results in one picture: side by side, or as their difference."""

from dataclasses import replace

from svem_gui.document.comparing import difference, has_field, matching_values
from svem_gui.document.results import Result
from svem_gui.document.state import View
from svem_gui.gui.view.picture import Picture, chosen_field, chosen_frame, result_picture


def compared_picture(result: Result, other: Result | None, view: View) -> Picture:
    name, frame = chosen_field(result, view), chosen_frame(result, view)
    if other is None or not (has_field(result, name) and has_field(other, name)):
        return result_picture(result, view)
    if view.as_difference:
        change = difference(result, other, name, frame)
        picture = result_picture(result, replace(view, arrows=False), change, is_change=True)
        return replace(picture, caption=f"{result.name}  −  {other.name}")
    # Two runs in time are shown at the same time; anything else at the same frame, or its last.
    in_step = other.is_timed and result.is_timed and name in other.series
    theirs = matching_values(other, name, result, frame) if in_step else None
    same_kind = name in result.series and result.is_timed == other.is_timed
    their_view = replace(view, field=name, frame=frame if same_kind else other.usual_frame)
    own, beside = result_picture(result, view), result_picture(other, their_view, theirs)
    if not view.limits:
        limits = min(own.limits[0], beside.limits[0]), max(own.limits[1], beside.limits[1])
        colours = own.colour_map
        own = result_picture(result, replace(view, limits=limits, colour_map=colours))
        their_view = replace(their_view, limits=limits, colour_map=colours)
        beside = result_picture(other, their_view, theirs)
    caption = other.name
    if name in other.series and not in_step:
        caption += f", {other.frame_title(chosen_frame(other, their_view))}"
    return replace(own, caption=result.name, beside=replace(beside, caption=caption))
