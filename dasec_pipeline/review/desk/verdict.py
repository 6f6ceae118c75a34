"""Whether a day is out, in one line, and what an operator can do next."""

from typing import Literal, NamedTuple, TypeAlias

from dasec_pipeline.review.desk.service import Action
from dasec_pipeline.review.desk.situation import Situation

Tone: TypeAlias = Literal["good", "doubt", "bad", "calm"]


class Verdict(NamedTuple):
    is_out: bool  # every party has a real version
    tone: Tone
    headline: str
    advice: str = ""
    actions: tuple[Action, ...] = ()


def verdict_on(day: Situation, is_urgent: bool) -> Verdict:
    """Input that has yet to come is no fault until the deadline `is_urgent`."""
    state = day.state
    if state.state == "damaged":
        advice = "Restore the files from a backup, or have `dasec repair` run on the server."
        return Verdict(bool(state.version) and not day.behind, "bad", "Its files are damaged", advice)
    if state.version is None:
        return _unpublished(day, "bad" if is_urgent else "calm")
    if state.made_up:
        advice = "No party is sent made-up results. Put the real ones in the inbox."
        return Verdict(False, "bad" if is_urgent else "doubt", f"Not out: v{state.version} is made up", advice)
    if state.withheld:
        return _withheld(day)
    if day.sending_troubles and (day.behind or not day.parties):
        advice = "The service keeps trying. The cause is below, under Parties."
        return Verdict(False, "bad", f"Not out: v{state.version} cannot be sent to every party", advice)
    if day.behind:
        advice = "If this lasts more than a few seconds, run the day."
        return Verdict(False, "doubt", f"Not out yet: v{state.version} is still to be sent", advice, ("run",))
    return _out(day)


def _unpublished(day: Situation, tone: Tone) -> Verdict:
    if day.activity:
        return Verdict(False, "calm", f"Not out yet: its run is {day.activity}", "There is nothing to press.")
    if day.state.state == "failed":
        return Verdict(False, "bad", "Not out: its run failed", "Mend the cause below, and run the day.", ("run",))
    if day.state.state == "refused" and not day.gaps:
        advice = "Put corrected files in the inbox. The day then starts by itself."
        return Verdict(False, "bad", "Not out: its input was refused", advice, ("fetch", "decouple"))
    if count := day.missing_count:
        headline = f"Not out: {count} series {'is' if count == 1 else 'are'} missing"
    elif day.record.setback:
        headline = "Not out: it waits for input"
    elif day.has_input:
        advice = "If no run starts within a few seconds, run the day."
        return Verdict(False, tone, "Not out: its input has come, but no run is on its way", advice, ("run",))
    else:
        headline = "Not out: no input has come"
    advice = "It starts by itself once the inbox has every series. If a part was not coupled, declare that."
    return Verdict(False, tone, headline, advice, ("fetch", "decouple"))


def _withheld(day: Situation) -> Verdict:
    has_earlier = bool(day.parties) and all(party.version for party in day.parties)
    headline = f"{'The correction is not out' if has_earlier else 'Not out'}: v{day.state.version} is withheld"
    remedy = "roll back, or put a correction in the inbox" if has_earlier else "put a correction in the inbox"
    advice = f"Read the cautions. Release it if the numbers are right; if not, {remedy}."
    return Verdict(has_earlier, "bad", headline, advice, ("release",))


def _out(day: Situation) -> Verdict:
    state = day.state
    headline = f"Out: {'every party has' if day.parties else 'published as'} v{state.version}"
    setbacks = {
        "waiting": "A correction waits for the rest of its input.",
        "held": "The inbox lacks input, so this version stays. Read why below, before you run the day.",
        "refused": "A correction was refused. Put corrected files in the inbox.",
        "failed": "A later run failed.",
    }
    if day.activity:
        return Verdict(True, "doubt", headline, f"Another run is {day.activity}.")
    if state.state in setbacks:
        actions: tuple[Action, ...] = ("run",) if state.state in ("held", "failed") else ()
        return Verdict(True, "doubt", headline, setbacks[state.state], actions)
    if state.inbox_differs and not state.chosen_by:
        return Verdict(True, "doubt", headline, "The inbox has other values. Run the day to publish them.", ("run",))
    choice = f"{state.chosen_by} chose it over the inbox, which has other values." if state.inbox_differs else ""
    if state.cautions or state.degraded:
        return Verdict(True, "doubt", f"{headline}, with cautions", f"Its numbers may be wrong. {choice}".strip())
    return Verdict(True, "good", headline, choice or "There is nothing to do.")
