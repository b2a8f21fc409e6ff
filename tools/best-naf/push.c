// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Getting a GPI, and delivering it in a file or a datagram. */
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/file.h"
#include "base/hex.h"
#include "base/log.h"
#include "command.h"
#include "keys/identity.h"

#define RESYNCS_MAX 2
#define WAIT_DEFAULT 2000
#define WAIT_MAX 3600000

struct push {
	struct naf_query query;
	struct naf_result result;
	uint64_t wait;
	int fd;
};

static int read_duration(const char *option, const char *text, uint64_t min,
			 uint64_t max, uint64_t *ms, struct error *err)
{
	const struct config_setting setting = { .size = sizeof(*ms),
						.min = min,
						.max = max };
	const struct config_value value = { .text = text, .setting = &setting };

	if (text && config_duration(ms, &value, err))
		return error_prefix(err, "--%s", option);
	return 0;
}

static int read_subscriber(const struct invocation *in, struct naf_query *query,
			   struct error *err)
{
	unsigned int digits = in->settings->naf.mnc_digits;
	const char *name = in->operand;

	query->public_id = in->options[OPT_PUBLIC];
	if (gba_name_valid(name) && (query->public_id || strchr(name, '@'))) {
		memcpy(query->name, name, strlen(name) + 1);
		return 0;
	}
	if (identity_imsi_valid(name) && !digits)
		return error_set(
			err,
			"an IMSI needs \"mnc-length\" in [naf]; or give the IMPI");
	if (gba_impi(name, digits, query->name))
		return error_set(err, "\"%.255s\" is no IMSI and no IMPI",
				 name);
	return 0;
}

static void set_resync(struct naf_query *query,
		       const uint8_t answer[GPI_RESYNC_LEN])
{
	query->resync = true;
	memcpy(query->rand, answer, AKA_RAND_LEN);
	memcpy(query->auts, answer + AKA_RAND_LEN, AKA_AUTS_LEN);
}

static int read_options(const struct invocation *in, struct push *push,
			struct error *err)
{
	const char *label = in->options[OPT_APP_LABEL] ?: "";
	const struct naf_config *config = &in->settings->naf;
	uint64_t lifetime = config->push_lifetime;
	struct naf_query *query = &push->query;
	uint8_t answer[GPI_RESYNC_LEN];

	if (read_subscriber(in, query, err) ||
	    read_duration("lifetime", in->options[OPT_LIFETIME], 1000,
			  NAF_LIFETIME_MAX, &lifetime, err) ||
	    read_duration("wait", in->options[OPT_WAIT], 0, WAIT_MAX,
			  &push->wait, err))
		return -1;
	query->lifetime = lifetime / 1000;
	query->gba_u = in->options[OPT_GBA_U] || config->push_gba_u;
	if (label[0] && !gba_name_valid(label))
		return error_set(err,
				 "--app-label takes up to 255 octets of text");
	memcpy(query->app_label, label, strlen(label) + 1);
	if (!in->options[OPT_RESYNC])
		return 0;
	if (hex_decode(answer, sizeof(answer), sizeof(answer),
		       in->options[OPT_RESYNC], err) < 0)
		return error_prefix(err, "--resync takes RAND and AUTS");
	set_resync(query, answer);
	return 0;
}

/* The key is on disk before any UE can use it. */
static int fetch(struct invocation *in, struct push *push, struct error *err)
{
	if (source_query(in, &push->query, &push->result, err))
		return -1;
	return source_keep(in, &push->result.sa, err);
}

static int push_to_file(struct invocation *in, struct push *push,
			const char *path, struct error *err)
{
	struct file_writer *writer;
	struct stat st;

	if (!lstat(path, &st) && !S_ISREG(st.st_mode))
		return error_set(err, "%s is not a regular file", path);

	/* A path that is of no use must not cost the subscriber a vector. */
	writer = file_writer_open(path, err);
	if (!writer)
		return -1;
	if (fetch(in, push, err)) {
		file_writer_abort(writer);
		return -1;
	}
	file_writer_put(writer, push->result.gpi, push->result.gpi_len);
	return file_writer_commit(writer, err);
}

static int64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}

/* Returns 1 if the UE has found the GPI stale, 0 if it is silent, or -1. */
static int await_answer(struct push *push)
{
	struct pollfd poller = { .fd = push->fd, .events = POLLIN };
	int64_t end = now_ms() + (int64_t)push->wait, left;
	uint8_t answer[GPI_RESYNC_LEN];
	ssize_t len;

	while ((left = end - now_ms()) > 0) {
		if (poll(&poller, 1, (int)left) < 0 && errno != EINTR)
			return -1;
		len = recv(push->fd, answer, sizeof(answer),
			   MSG_DONTWAIT | MSG_TRUNC);
		if (len < 0 && errno != EAGAIN)
			return -1;
		if (len == sizeof(answer) &&
		    !memcmp(answer, push->result.sa.rand, AKA_RAND_LEN)) {
			set_resync(&push->query, answer);
			return 1;
		}
		if (len >= 0)
			log_warn_limited(
				"ignoring %zd octets that do not answer the GPI",
				len);
	}
	return 0;
}

static int push_over_udp(struct invocation *in, struct push *push,
			 const char *to, struct error *err)
{
	struct address address;
	int stale;

	if (address_parse(&address, to, 0, err))
		return error_prefix(err, "--to");
	push->fd = socket(address.sa.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (push->fd < 0 || connect(push->fd, &address.sa, address.len))
		return error_errno(err, "cannot send to %s", to);
	for (unsigned int resyncs = 0;; resyncs++) {
		if (fetch(in, push, err))
			return -1;
		if (send(push->fd, push->result.gpi, push->result.gpi_len, 0) <
			    0 ||
		    (stale = await_answer(push)) < 0)
			return error_errno(err, "cannot send to %s", to);
		if (!stale)
			return 0;
		if (resyncs == RESYNCS_MAX)
			return error_set(
				err,
				"the card still finds the GPI stale after %d resynchronisations",
				RESYNCS_MAX);
		log_warn("the card found the GPI stale; resynchronising");
	}
}

int command_push(struct invocation *in, struct error *err)
{
	struct push push = {
		.query = { .operation = NAF_PUSH, .naf_id = in->naf_id },
		.wait = WAIT_DEFAULT,
		.fd = -1,
	};
	const char *path = in->options[OPT_OUTPUT], *to = in->options[OPT_TO];
	int ret;

	if (!path == !to)
		return error_set(err, "push needs one of --output and --to");
	if (read_options(in, &push, err) ||
	    source_open(in, 1U << NAF_PUSH | 1U << NAF_BY_PTID, err))
		return -1;
	ret = path ? push_to_file(in, &push, path, err) :
		     push_over_udp(in, &push, to, err);
	if (!ret)
		ret = print_sa(in, &push.result.sa, KEY_HIDDEN, err);
	if (push.fd >= 0)
		close(push.fd);
	explicit_bzero(&push, sizeof(push));
	return ret;
}
