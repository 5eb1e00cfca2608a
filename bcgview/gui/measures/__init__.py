"""The panels and dialogs of the measures: vitals, agreement, raters, clocks and cohorts."""
