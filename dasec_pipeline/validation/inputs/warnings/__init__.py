"""Requirements that let a day go on, with a caution or a remark."""
