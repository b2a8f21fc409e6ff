/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A simulation's clock, randomness and network. There is one world at a time,
 * and all that happens in it follows from its seed.
 */
#ifndef BEST_SELFTESTS_SIM_WORLD_H
#define BEST_SELFTESTS_SIM_WORLD_H

#include <sys/queue.h>

#include "base/address.h"
#include "base/timer.h"
#include "base/util.h"

#define SIM_FRAME_MAX 320

struct sim_packet {
	struct address from, to;
	size_t len;
	uint8_t octets[SIM_FRAME_MAX];
};

/* What is sent to an address that no port has at that time is lost. */
struct sim_port {
	LIST_ENTRY(sim_port) node;
	struct address address;
	void (*receive)(struct sim_port *port, struct sim_packet *packet);
};

struct sim_span {
	uint64_t least, most;
};

struct sim_world {
	uint64_t seed;
	uint64_t now;
	struct timers timers;
	LIST_HEAD(, sim_port) ports;
	bool trace;

	/* The first three are percentages. */
	unsigned int loss, duplication, stragglers;
	struct sim_span delay, straggler_delay;
	/* Sees every frame that is sent, before it can be lost. */
	void (*tap)(const struct sim_packet *packet);
};

extern struct sim_world sim;

/* With BEST_SIM_TRACE set, it and the daemons say all that they do. */
void sim_begin(uint64_t seed);

/* Every host must have been freed. */
void sim_end(void);

void sim_run(uint64_t duration);
uint64_t sim_now(void);

/* Below @bound. */
uint64_t sim_random(uint64_t bound);
uint64_t sim_within(struct sim_span span);
bool sim_chance(unsigned int percent);

/* The next @len random octets that anybody draws will be these. */
void sim_script(const void *octets, size_t len);
void sim_random_octets(void *octets, size_t len);

struct address sim_address(uint8_t host, uint16_t port);
void sim_send(const struct sim_packet *packet);

/* Gets past the tap and the network's faults. */
void sim_inject(const struct sim_packet *packet, uint64_t delay);

void *sim_alloc(size_t size);
void sim_trace(const char *fmt, ...) PRINTF_LIKE(1, 2);

/* Names the seed and the time, and aborts. */
_Noreturn void sim_fail(const char *fmt, ...) PRINTF_LIKE(1, 2);

#define sim_check(condition, ...)              \
	do {                                   \
		if (!(condition))              \
			sim_fail(__VA_ARGS__); \
	} while (0)

#endif
