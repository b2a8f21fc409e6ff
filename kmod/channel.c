// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "channel.h"

/* Wear is reported again and again, since an agent may miss it or fail. */
#define BEST_WEAR_INTERVAL 10000000000LL

struct best_key *best_channel_set_key(struct best_channel *channel, u8 key_id,
				      struct best_key *key)
{
	struct best_key *old = channel->keys[key_id];

	if (key)
		key->order = ++channel->last_order;
	channel->keys[key_id] = key;
	return old;
}

static int best_channel_next(struct best_channel *channel, bool user, u32 *next)
{
	u32 last = channel->planes[user].tx_last;
	u32 other = channel->planes[!user].tx_last;

	if (other > last && best_suite_shares_counters(&channel->suite))
		last = other;
	if (last == 0xffffffff)
		return -EOVERFLOW;
	*next = best_counter_valid(last + 1) ? last + 1 : last + 2;
	channel->planes[user].tx_last = *next;
	return 0;
}

int best_channel_claim(struct best_channel *channel, struct best_header *header,
		       bool start, struct best_keyset *keyset)
{
	struct best_key *key;
	int err;

	if (!header->key_id)
		header->key_id = channel->tx_key;
	key = channel->keys[header->key_id];
	if (!key)
		return -ENOKEY;

	if (start) {
		header->counter = BEST_START_COUNTER;
	} else {
		err = best_channel_next(channel, header->user,
					&header->counter);
		if (err)
			return err;
	}
	header->id = channel->id;
	header->downlink = channel->network;
	key->frames++;
	*keyset = *best_channel_keyset(channel, key, header->user);
	return 0;
}

static void best_channel_heard(struct best_channel *channel,
			       const struct best_header *header, u32 frames)
{
	const struct best_key *tx = channel->keys[channel->tx_key];
	struct best_key *key = channel->keys[header->key_id];

	key->frames += frames;
	key->heard[header->user] = true;
	if (!channel->split || key->heard[!header->user])
		key->used = true;

	/* The network takes up a key that it offered once the UE has. */
	if (channel->network && (!tx || key->order > tx->order))
		channel->tx_key = header->key_id;
}

int best_channel_accept(struct best_channel *channel,
			const struct best_header *header, u32 order,
			bool strict)
{
	struct best_replay *rx = &channel->planes[header->user].rx;
	const struct best_key *key = channel->keys[header->key_id];

	if (!key || key->order != order)
		return -ENOKEY;
	if (!best_replay_accept(rx, header->counter, strict))
		return -EALREADY;
	best_channel_heard(channel, header, 1);
	return header->counter == rx->top;
}

bool best_channel_reported(struct best_channel *channel,
			   const struct best_header *header)
{
	struct best_replay *rx = &channel->planes[1].rx;

	if (header->counter <= rx->top)
		return false;
	if (channel->keys[header->key_id])
		best_channel_heard(channel, header, header->counter - rx->top);
	best_replay_init(rx, header->counter);
	return true;
}

static bool best_plane_passed(const struct best_plane *plane, u32 counter)
{
	return plane->tx_last >= counter || plane->rx.top >= counter;
}

unsigned int best_channel_wear(struct best_channel *channel,
			       const struct best_wear_limits *limits, s64 now)
{
	struct best_key *key = channel->keys[channel->tx_key];
	unsigned int events = 0;

	if (!key || now < key->quiet_until)
		return 0;
	if ((limits->key_frames && key->frames >= limits->key_frames) ||
	    (limits->key_lifetime && now - key->born >= limits->key_lifetime))
		events |= 1U << BEST_EVENT_KEY_WORN;
	if (limits->renew_at &&
	    (best_plane_passed(&channel->planes[0], limits->renew_at) ||
	     best_plane_passed(&channel->planes[1], limits->renew_at)))
		events |= 1U << BEST_EVENT_COUNTERS_LOW;
	if (events)
		key->quiet_until = now + BEST_WEAR_INTERVAL;
	return events;
}
