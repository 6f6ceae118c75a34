"""The picture's earlier place, which orchestration/display.py imports."""

from dasec_pipeline.review.report.picture import main_picture

__all__ = ["main_picture"]
