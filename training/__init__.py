"""The generated corpus, and the scripts that fit every model that cstv ships."""
