"""What a party is told of a caution, by its code. No sentence has room for a name, a figure or a file."""

_ANY_DOUBT = "a check doubts these numbers; the sender can say why"
_CODES = {
    "the signs of the net positions may be reversed": "signs_reversed sign_assumed",
    "the net positions may be in another unit": "positions_in_mwh trade_level",
    "prices may be in another unit or currency": "prices_in_cents price_in_other_unit price_level",
    "prices may belong to other times": "price_shifted prices_shifted",
    "prices seem to have been rounded or averaged": "prices_rounded averaged_prices",
    "the exchange does not follow the prices, so an input may be wrong": "prices_contradict_exchange "
    "spread_not_followed",
    "the prices do not determine the exchange, so the coupling's own may differ": "flow_undetermined_by_prices "
    "flow_rests_on_a_cent",
    "the coupling's own exchange was not supplied in full, so it may differ from this one": "cable_not_given "
    "lossy_border_not_given given_exchange_gap given_one_way_only exchange_no_longer_given",
    "part of the input is missing": "capacity_gap flow_based_position_gap series_gone filled_with_zeros",
    "part of the input may have been left out": "input_lost guess_faulty column_unused cut_short",
    "the input was read on an assumption that is not confirmed": "guess_used unit_assumed column_assumed "
    "cable_end_assumed clock_assumed dates_day_first",
    "the resolution of the input is in doubt": "border_resolution_unstated resolution_guessed coarser_than_before",
    "the input is one that the sender had set aside": "set_aside_input",
    "the exchange may change faster than its ramp allows": "ramp_not_kept",
    "part of the input may be mistyped, or copied to fill a gap": "price_frozen price_contradicts_trade "
    "hours_copied hub_idle",
    "the input is marked as preliminary": "preliminary",
    "the input equals that of another day": "series_repeated",
    "the input holds an earlier result of this calculation": "own_result",
    "it is declared decoupled, although the input shows trade": "decoupled_trade",
    "the sender's model of the network was edited, and may be wrong": "network_edited",
    "this correction may be incomplete, and another may follow": "half_delivered",
    "this version could not be compared with the one before it": "earlier_input_damaged later_version_lost",
    "the exchange depends on where its ramp starts, which is not known": "ramp_start_decides",
    "the hub exchanges balance, but may be far larger than needed": "hub_circle alpha_too_small",
    "the exchanges balance, but are not proven to be the optimum": "degraded optimum_uncertified",
    "this version was published with cautions, which may not concern you; the sender can say which": "earlier_release",
}
_SENTENCES = {code: sentence for sentence, codes in _CODES.items() for code in codes.split()}


def sentence_for(code: str) -> str:
    return _SENTENCES.get(code, _ANY_DOUBT)
