/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Session IDs: TS 33.163 6.2.3.2. */
#ifndef BEST_EMSDP_SESSION_ID_H
#define BEST_EMSDP_SESSION_ID_H

#include <linux/best_netlink.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* The octets after @len are zero. */
struct session_id {
	uint8_t octets[BEST_SESSION_ID_MAX];
	uint8_t len;
};

#define SESSION_ID_NONE ((struct session_id){ .len = 1 })

static inline bool session_id_equal(const struct session_id *a,
				    const struct session_id *b)
{
	return a->len == b->len && !memcmp(a->octets, b->octets, a->len);
}

/* The shortest ID whose groups of seven bits spell @number. */
static inline struct session_id session_id_from_number(uint32_t number)
{
	struct session_id id = { .len = 1 };
	unsigned int i;

	while ((uint64_t)number >> 7 * id.len)
		id.len++;
	for (i = id.len; i--; number >>= 7)
		id.octets[i] = (number & 0x7f) | (i + 1 < id.len ? 0x80 : 0);
	return id;
}

/* Returns 0 unless session_id_from_number() could have made @id. */
static inline uint32_t session_id_to_number(const struct session_id *id)
{
	struct session_id again;
	uint32_t number = 0;
	unsigned int i;

	for (i = 0; i < id->len; i++)
		number = number << 7 | (id->octets[i] & 0x7f);
	again = session_id_from_number(number);
	return session_id_equal(id, &again) ? number : 0;
}

#endif
