# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A scriptable UE and HSE over plain UDP.

They follow the wire format's description and share no code with the product,
so that a mistake made on both of its sides still shows.
"""
