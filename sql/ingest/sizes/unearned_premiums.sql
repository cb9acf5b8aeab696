-- Each segment, with the one year of its cover.

select distinct segment, 1 as years from inputs.unearned_premiums
