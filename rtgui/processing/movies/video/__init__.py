"""Video in any container that FFmpeg reads."""

# For file dialogs and watched folders. A video under another name opens all the same.
VIDEO_SUFFIXES = (
    *(".avi", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".wmv", ".asf", ".mts", ".m2ts", ".ts"),
    *(".mpg", ".mpeg", ".vob", ".h264", ".264", ".h265", ".hevc", ".flv", ".ogv", ".3gp", ".mxf"),
    ".mjpeg",
)
# Stored experiments may hold a rate with this source, which nobody has confirmed.
PLAYBACK_RATE = "video file (its playback rate)"
