"""What the leaderboard and the papers' single-channel experiments share."""
