/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A machine with the module's model and a real state machine, which starts and
 * stops as it does under agent/kernel/agent.c.
 */
#ifndef BEST_SELFTESTS_SIM_HOST_H
#define BEST_SELFTESTS_SIM_HOST_H

#include "lib/sim/aka.h"
#include "lib/sim/module.h"
#include "ue/ue.h"

enum sim_stop {
	SIM_KILL, /* Only the daemon goes. */
	SIM_REBOOT, /* The sessions are saved. */
	SIM_POWER_CUT,
};

struct sim_host {
	struct sim_module module;
	struct runtime rt;
	struct timers timers;
	struct timer alarm;
	void *machine; /* NULL while the daemon is down. */
	/* A kind of daemon is these two. */
	void (*begin)(struct sim_host *host);
	void (*end)(struct sim_host *host);

	uint8_t *saved;
	size_t saved_len;
	uint64_t saved_at;
	bool restoring;
};

struct sim_hse {
	struct sim_host host;
	struct hse_config *config;
	struct sim_home home;
};

struct sim_ue {
	struct sim_host host;
	struct ue_config *config;
	struct sim_subscriber subscriber;
	struct sim_card card;
};

/* Each has the default settings and is not yet started. */
struct sim_hse *sim_hse_new(void);
void sim_hse_add_service(struct sim_hse *hse, const char *name);
struct sim_ue *sim_ue_new(struct sim_hse *hse, uint8_t number);

/* A UE goes after its HSE. */
void sim_hse_free(struct sim_hse *hse);
void sim_ue_free(struct sim_ue *ue);

/* Neither does anything if the daemon is already so, bar a power cut. */
void sim_host_start(struct sim_host *host);
void sim_host_stop(struct sim_host *host, enum sim_stop how);

#endif
