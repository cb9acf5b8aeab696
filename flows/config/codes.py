"""The codes of all findings, by which a misspelt one in ``[publish]`` is known. A test holds them to the source."""

_BY_SUBJECT = {
    "inputs": """
        column_gone country_absent cumulative_transactions default_assumed empty_files encoding_assumed
        falling_payments foreign_currency_sign format_assumed heading_differs idle_setting ignored_column
        incurred_below_paid index_jumps input_jump inverted_rate layout_assumed low_price maturities_in_months
        negative_case_reserves negative_reserve new_codes no_final_line_end no_inputs overlapping_files
        rates_in_percent rates_too_small rejected_rows rising_increments segment_gone sheet_assumed sign_reversed
        similar_names totals_differ totals_rounded totals_row totals_unchecked trailing_separator unit_in_heading
        unit_in_title where_keeps_nothing where_undecided zero_diagonal
    """,
    "market": """
        idle_scenario stale_curve stale_exchange_rate
    """,
    "claims": """
        assumed_paid calendar_year_effect empty_triangle error_not_applicable error_undefined
        excess_of_loss_not_applied factor_fallback first_cell_not_corrected idle_exclusion idle_segment later_cells
        later_transactions method_fallback missing_cells missing_increments missing_layer negative_cells
        negative_cession no_cells no_claims no_incurred not_separated pattern_not_started same_day_reserves
        short_price_index stale_claims tail_not_used triangle_ends_early triangle_too_short zero_first_cell
    """,
    "life": """
        contracts_ended contracts_not_begun contracts_past_table contracts_without_benefit no_contract_path
        unused_life_segment zzr_rate_of_another_year
    """,
    "assets": """
        estimated_accrued_inflation ignored_index_ratio implausible_spread matured_bond missing_index_ratio
        past_cashflows unreachable_price
    """,
    "balance": """
        assumptions_not_separated cash_ahead cash_not_paid cash_shortfall currency_mismatch expected_cash
        hedge_leaves_cash impossible_hedge
        limit_breached limit_not_checked no_beta no_cash_account no_curve_history no_hedge no_market_rate
        nothing_to_compare short_curve_history stale_cash unused_beta weak_beta
    """,
    "tables": """
        accidental_deaths_only deaths_count_twice duration_zero implausible_trend no_select_rates rates_fall_with_age
        rates_in_other_unit scale_extended select_by_attained_age select_jump sexes_swapped survival_as_rates
        table_ends_early table_ends_in_zero unknown_table_content
    """,
}

CODES = tuple(code for codes in _BY_SUBJECT.values() for code in codes.split())
