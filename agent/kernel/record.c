// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "kernel/record.h"

static void write_address(struct writer *writer, const struct address *address)
{
	if (address->sa.sa_family == AF_INET) {
		write_counted(writer, &address->in.sin_addr, 4);
		write_octets(writer, &address->in.sin_port, 2);
	} else if (address->sa.sa_family == AF_INET6) {
		write_counted(writer, &address->in6.sin6_addr, 16);
		write_octets(writer, &address->in6.sin6_port, 2);
		write_number(writer, address->in6.sin6_scope_id, 4);
	} else {
		write_counted(writer, NULL, 0);
	}
}

static void read_address(struct reader *reader, struct address *address)
{
	size_t len = read_number(reader, 1);

	if (len == 4) {
		address->in.sin_family = AF_INET;
		read_octets(reader, &address->in.sin_addr, len);
		read_octets(reader, &address->in.sin_port, 2);
		address->len = sizeof(address->in);
	} else if (len == 16) {
		address->in6.sin6_family = AF_INET6;
		read_octets(reader, &address->in6.sin6_addr, len);
		read_octets(reader, &address->in6.sin6_port, 2);
		address->in6.sin6_scope_id = read_number(reader, 4);
		address->len = sizeof(address->in6);
	} else if (len) {
		reader->failed = true;
	}
}

static void write_plane(struct writer *writer, const struct kernel_plane *plane)
{
	write_number(writer, plane->tx_last, 4);
	write_number(writer, plane->rx_top, 4);
	write_octets(writer, plane->rx_window, BEST_WINDOW_LEN);
}

static void read_plane(struct reader *reader, struct kernel_plane *plane)
{
	plane->tx_last = read_number(reader, 4);
	plane->rx_top = read_number(reader, 4);
	read_octets(reader, plane->rx_window, BEST_WINDOW_LEN);
	plane->has_window = true;
}

static void write_key(struct writer *writer, const struct kernel_key *key)
{
	write_number(writer, key->id, 1);
	write_number(writer, key->used, 1);
	write_number(writer, key->age, 6);
	write_number(writer, key->frames, 8);
	write_counted(writer, key->note.octets, key->note.len);
}

static void read_key(struct reader *reader, struct kernel_key *key,
		     uint64_t elapsed)
{
	key->id = read_number(reader, 1);
	key->used = read_number(reader, 1);
	key->age = read_number(reader, 6) + elapsed;
	key->frames = read_number(reader, 8);
	key->note.len = read_counted(reader, key->note.octets, BEST_NOTE_MAX);
}

void record_write(struct writer *writer, const struct kernel_session *session)
{
	unsigned int i;

	write_number(writer, session->handle, 4);
	write_counted(writer, session->id.octets, session->id.len);
	write_text(writer, session->service);
	write_text(writer, session->peer);
	write_address(writer, &session->path.remote);
	write_address(writer, &session->path.local);
	write_address(writer, &session->relay);
	write_number(writer, session->uid, 4);
	write_number(writer, session->end_to_end, 1);
	write_number(writer, session->confidentiality, 1);
	write_number(writer, session->state, 1);
	write_number(writer, session->flags, 4);
	write_number(writer, session->agreement, 1);
	write_number(writer, session->suite.cipher, 1);
	write_number(writer, session->suite.integrity, 1);
	write_number(writer, session->suite.mac_len, 1);
	write_number(writer, session->suite.length_len, 1);
	write_plane(writer, &session->control);
	write_plane(writer, &session->user);
	write_number(writer, session->age, 6);
	write_number(writer, session->rx_idle, 6);
	write_number(writer, session->tx_idle, 6);
	write_counted(writer, session->note.octets, session->note.len);
	write_number(writer, session->tx_key, 1);
	write_number(writer, session->key_count, 1);
	for (i = 0; i < session->key_count; i++)
		write_key(writer, &session->keys[i]);
}

void record_read(struct reader *reader, struct kernel_session *session,
		 uint64_t elapsed)
{
	unsigned int i;

	memset(session, 0, sizeof(*session));
	session->handle = read_number(reader, 4);
	session->id.len = read_counted(reader, session->id.octets,
				       BEST_SESSION_ID_MAX);
	read_text(reader, session->service, sizeof(session->service));
	read_text(reader, session->peer, sizeof(session->peer));
	read_address(reader, &session->path.remote);
	read_address(reader, &session->path.local);
	read_address(reader, &session->relay);
	session->uid = read_number(reader, 4);
	session->end_to_end = read_number(reader, 1);
	session->confidentiality = read_number(reader, 1);
	session->state = read_number(reader, 1);
	session->flags = read_number(reader, 4);
	session->agreement = read_number(reader, 1);
	session->suite.cipher = read_number(reader, 1);
	session->suite.integrity = read_number(reader, 1);
	session->suite.mac_len = read_number(reader, 1);
	session->suite.length_len = read_number(reader, 1);
	read_plane(reader, &session->control);
	read_plane(reader, &session->user);
	session->age = read_number(reader, 6) + elapsed;
	session->rx_idle = read_number(reader, 6) + elapsed;
	session->tx_idle = read_number(reader, 6) + elapsed;
	session->note.len = read_counted(reader, session->note.octets,
					 BEST_NOTE_MAX);
	session->tx_key = read_number(reader, 1);
	session->key_count = read_number(reader, 1);
	if (session->key_count > BEST_KEY_ID_MAX) {
		session->key_count = 0;
		reader->failed = true;
	}
	for (i = 0; i < session->key_count; i++)
		read_key(reader, &session->keys[i], elapsed);
}
