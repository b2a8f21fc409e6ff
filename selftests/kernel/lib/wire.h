/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Frames on plain UDP sockets, made with OpenSSL and none of the module's code. */
#ifndef BEST_SELFTESTS_KERNEL_WIRE_H
#define BEST_SELFTESTS_KERNEL_WIRE_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#define HSE_PORT 13163
#define UE_PORT 13164

struct octets {
	size_t len;
	uint8_t data[4200];
};

struct octets hex(const char *text);
struct octets pattern(size_t len);

/* Prints both if they differ. */
bool same(struct octets wanted, struct octets seen);

/* Every key begins with this, which must never come out of the kernel. */
#define KEY_MARK "\x9b\x17\xc4\x5e\x02\xf1\x6d\xa8\x33\xe0\x7c\x41\xd9\x86"

const uint8_t *cipher_key(int key_id);
const uint8_t *integrity_key(int key_id);

/* Handles below 128 have themselves as their session ID. */
size_t session_id_of(uint32_t handle, uint8_t *id);

/* Under EEA2 and EIA2. Zero stands for handle 1, Key ID 1 and 4 MAC octets. */
struct frame {
	uint32_t counter;
	const char *text;
	const struct octets *payload; /* In place of @text. */
	uint32_t handle;
	int key_id;
	int mac_len;
	int length_len;
	bool control;
	bool downlink;
	bool clear; /* Under EEA0. */
};

struct octets seal(struct frame frame);

#define UP(...) seal((struct frame){ .counter = __VA_ARGS__ })
#define DOWN(...) \
	seal((struct frame){ .downlink = true, .counter = __VA_ARGS__ })

/* Connected, so it hears only from the address that it sends to. */
int udp_open(const char *ip, int port, const char *to_ip, int to_port);
void put(int fd, struct octets datagram);

/* Waits for a datagram on any kind of socket. */
struct octets take(int fd);
bool silent(int fd);

#endif
