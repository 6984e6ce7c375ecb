"""Video in any container that FFmpeg reads."""

# For file dialogs and watched folders. A video under another name opens all the same.
VIDEO_SUFFIXES = (
    *(".avi", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".wmv", ".asf", ".mts", ".m2ts", ".ts"),
    *(".mpg", ".mpeg", ".vob", ".h264", ".264", ".h265", ".hevc", ".flv", ".ogv", ".3gp", ".mxf"),
    ".mjpeg",
)
# The source of a video's frame rate. Stored experiments hold it, and are recognised by it.
PLAYBACK_RATE = "video file (its playback rate)"
