/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A party in the simulated network who sees every frame and can send from any
 * address, but has no keys.
 */
#ifndef BEST_SELFTESTS_SIM_FORGER_H
#define BEST_SELFTESTS_SIM_FORGER_H

#include "lib/sim/world.h"

#define SIM_FORGER_ADDRESS sim_address(200, 666)

extern unsigned long sim_forgeries;

/* Takes the world's tap, and answers that percentage of frames. */
void sim_forger_begin(struct address hse, unsigned int percent);

#endif
