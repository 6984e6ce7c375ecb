#!/usr/bin/env bash
# Windows Python under Wine, with rtgui's libraries. In the checkout, for example:
#   bash packaging/wine/python.sh -m pytest
source "$(dirname "$0")/environment.sh"
set_up
python "$@"
