"""Text exports of acquisition systems, wearables and gait labs."""
