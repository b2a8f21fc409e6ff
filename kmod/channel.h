/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A session's keys and counters, and the rules that keep a key from protecting
 * two frames under one COUNT. The caller provides locking, memory and the time,
 * which is in nanoseconds.
 */
#ifndef BEST_CHANNEL_H
#define BEST_CHANNEL_H

#include "frame.h"
#include "replay.h"

struct best_key {
	struct best_keyset keyset;
	struct best_keyset user_keyset; /* Only in a split channel. */
	u64 frames; /* Sent and received. */
	s64 born;
	s64 quiet_until; /* When the agent may next hear that it is worn. */
	u32 order; /* Higher in a key that was installed later. */
	bool heard[2]; /* In each plane. */
	bool used; /* Every sender on the other side has used it. */
	bool announced; /* The agent knows that. */
	u8 note_len;
	u8 note[];
};

struct best_plane {
	struct best_replay rx;
	u32 tx_last;
};

struct best_channel {
	struct best_session_id id;
	struct best_suite suite;
	bool network; /* This side sends the downlink. */
	bool split; /* The planes have different keys and different senders. */
	u8 tx_key;
	u32 last_order;
	struct best_plane planes[2]; /* Control, then user. */
	struct best_key *keys[BEST_KEY_ID_MAX + 1]; /* Key ID 0 has none. */
};

/* When the agent wants to hear about wear. Zero means never. */
struct best_wear_limits {
	s64 key_lifetime;
	u32 key_frames;
	u32 renew_at;
};

static inline const struct best_keyset *
best_channel_keyset(const struct best_channel *channel,
		    const struct best_key *key, bool user)
{
	return user && channel->split ? &key->user_keyset : &key->keyset;
}

/* Installs @key, or with NULL removes one. Returns the key that was there. */
struct best_key *best_channel_set_key(struct best_channel *channel, u8 key_id,
				      struct best_key *key);

/*
 * Completes @header, in which the caller has set the plane and maybe a Key ID,
 * with a counter that will not be given again unless @start asks for that of
 * the Session Start. Returns -ENOKEY or -EOVERFLOW if nothing can be sent.
 */
int best_channel_claim(struct best_channel *channel, struct best_header *header,
		       bool start, struct best_keyset *keyset);

/*
 * Accepts a frame that verified under the key of that @order. Returns 1 if it
 * is the newest of its plane, 0 if it is late, -EALREADY for a replay, and
 * -ENOKEY if the key has gone meanwhile.
 */
int best_channel_accept(struct best_channel *channel,
			const struct best_header *header, u32 order,
			bool strict);

/*
 * On an HSE: the EAS has verified a user frame with @header. Returns whether
 * that is newer than any that it told of before.
 */
bool best_channel_reported(struct best_channel *channel,
			   const struct best_header *header);

/* Returns a bit for each enum best_event that the agent should hear of now. */
unsigned int best_channel_wear(struct best_channel *channel,
			       const struct best_wear_limits *limits, s64 now);

#endif
