// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "lib/sim/audit.h"
#include "lib/sim/world.h"

struct flight {
	struct timer timer;
	struct sim_packet packet;
};

struct sim_world sim;

static uint64_t generator;
static uint8_t script[64];
static size_t script_len;

void sim_begin(uint64_t seed)
{
	sim = (struct sim_world){
		.seed = seed,
		.now = 1000,
		.timers.now = sim_now,
		.trace = getenv("BEST_SIM_TRACE"),
		.delay = { 50, 50 },
	};
	generator = seed;
	script_len = 0;
	log_set_level(sim.trace ? LOG_LEVEL_DEBUG : LOG_LEVEL_ERROR);
	audit_begin();
}

void sim_end(void)
{
	sim_check(LIST_EMPTY(&sim.ports), "a host was not freed");
	while (sim.timers.first)
		sim_run(timers_next(&sim.timers) - sim.now);
	audit_end();
}

uint64_t sim_now(void)
{
	return sim.now;
}

void sim_run(uint64_t duration)
{
	uint64_t end = sim.now + duration;

	while (timers_next(&sim.timers) <= end) {
		sim.now = timers_next(&sim.timers);
		timers_run(&sim.timers);
	}
	sim.now = end;
}

/* SplitMix64, which makes neighbouring seeds unrelated. */
uint64_t sim_random(uint64_t bound)
{
	uint64_t z = generator += 0x9e3779b97f4a7c15;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
	z = (z ^ z >> 27) * 0x94d049bb133111eb;
	return (z ^ z >> 31) % bound;
}

uint64_t sim_within(struct sim_span span)
{
	return span.least + sim_random(span.most - span.least + 1);
}

bool sim_chance(unsigned int percent)
{
	return sim_random(100) < percent;
}

void sim_script(const void *octets, size_t len)
{
	sim_check(len <= sizeof(script) - script_len, "the script is too long");
	memcpy(script + script_len, octets, len);
	script_len += len;
}

void sim_random_octets(void *octets, size_t len)
{
	size_t i = len < script_len ? len : script_len;

	memcpy(octets, script, i);
	script_len -= i;
	memmove(script, script + i, script_len);
	for (; i < len; i++)
		((uint8_t *)octets)[i] = sim_random(256);
}

struct address sim_address(uint8_t host, uint16_t port)
{
	struct address address = { .len = sizeof(address.in) };

	address.in.sin_family = AF_INET;
	address.in.sin_addr.s_addr = htonl(0xc0000200 | host);
	address.in.sin_port = htons(port);
	return address;
}

static void land(struct timer *timer)
{
	struct flight *flight = container_of(timer, struct flight, timer);
	struct sim_port *port = LIST_FIRST(&sim.ports);

	while (port && !address_equal(&port->address, &flight->packet.to))
		port = LIST_NEXT(port, node);
	if (port)
		port->receive(port, &flight->packet);
	free(flight);
}

void sim_inject(const struct sim_packet *packet, uint64_t delay)
{
	struct flight *flight = sim_alloc(sizeof(*flight));

	flight->packet = *packet;
	timer_start(&sim.timers, &flight->timer, delay, land);
}

void sim_send(const struct sim_packet *packet)
{
	if (sim.tap)
		sim.tap(packet);
	if (sim_chance(sim.loss))
		return;
	do {
		sim_inject(packet, sim_within(sim_chance(sim.stragglers) ?
						      sim.straggler_delay :
						      sim.delay));
	} while (sim_chance(sim.duplication));
}

void *sim_alloc(size_t size)
{
	void *memory = calloc(1, size);

	sim_check(memory, "out of memory");
	return memory;
}

PRINTF_LIKE(1, 0) static void say(const char *fmt, va_list args)
{
	fprintf(stderr, "seed %" PRIu64 " at %" PRIu64 " ms: ", sim.seed,
		sim.now);
	vfprintf(stderr, fmt, args);
	fputc('\n', stderr);
}

void sim_trace(const char *fmt, ...)
{
	va_list args;

	if (!sim.trace)
		return;
	va_start(args, fmt);
	say(fmt, args);
	va_end(args);
}

void sim_fail(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	say(fmt, args);
	va_end(args);
	abort();
}
