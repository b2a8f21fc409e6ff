# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A simulated card, and a modem and a reader to put it in."""
