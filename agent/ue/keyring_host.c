// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "ue/keyring_host.h"

#include <errno.h>
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/error.h"
#include "base/file.h"
#include "base/http_client.h"
#include "base/log.h"
#include "base/wipe.h"
#include "base/worker.h"
#include "keys/digest.h"
#include "ue/internal.h"
#include "ue/keyring_platform.h"

#define FILE_NAME "ue.gba"
#define BODY_MAX 8192
#define DATAGRAMS_WAITING 4

struct datagram {
	struct keyring_request request;
	struct keyring_host *host;
	struct address from;
	uint8_t octets[GPI_MAX + 1];
};

/* This is the worker's while it runs. */
struct disk_job {
	struct job job;
	char path[PATH_MAX];
	uint8_t *octets;
	size_t len;
	struct akma_context context;
	bool failed;
	struct error why;
};

struct keyring_host {
	struct keyring_platform platform;
	struct event_base *base;
	struct ue *ue;
	struct http_client *bsf; /* Only while bootstrapping. */
	struct worker *worker;
	struct disk_job disk;
	char path[PATH_MAX];
	bool unreadable; /* Then the file is left as it is. */

	int socket;
	struct event *readable;
	struct datagram datagrams[DATAGRAMS_WAITING];
};

#define host_of(pointer, member) \
	container_of(pointer, struct keyring_host, member)

static const char *find_challenge(const struct http_client_response *response)
{
	const char *first = http_client_header(response, "WWW-Authenticate", 0);
	const char *header = first;

	for (size_t i = 1; header && !strcasestr(header, DIGEST_AKA_ALGORITHM);
	     i++)
		header = http_client_header(response, "WWW-Authenticate", i);
	return header ?: first;
}

static void bsf_answered(void *arg, const struct http_client_response *response)
{
	struct ub_response answer = {
		.status = response->status,
		.why = response->why,
		.timed_out = response->timed_out,
		.body = response->body,
		.body_len = response->body_len,
	};
	struct keyring_host *host = arg;

	if (response->status) {
		answer.challenge = find_challenge(response);
		answer.info = http_client_header(response,
						 "Authentication-Info", 0);
		answer.server = http_client_header(response, "Server", 0);
		answer.date = http_client_header(response, "Date", 0);
	}
	keyring_bsf_answered(host->ue->keyring, &answer);
}

static int ask_bsf(struct keyring_platform *platform, const char *url,
		   const char *authorization, struct error *err)
{
	struct keyring_host *host = host_of(platform, platform);
	const struct keyring_config *config = &host->ue->config->keyring;
	char line[sizeof("Authorization: ") + DIGEST_HEADER_SIZE];
	const char *headers[] = { line, "User-Agent: bestd " GBA_TMPI_TOKEN,
				  NULL };
	struct http_client_request request = { .path = "/",
					       .headers = headers };
	struct http_client_options options = {
		.url = url,
		.ca = config->bsf_ca,
		.timeout_ms = config->bsf_timeout,
		.body_max = BODY_MAX,
	};

	if (!host->bsf)
		host->bsf = http_client_open(host->base, &options, err);
	if (!host->bsf)
		return -1;
	snprintf(line, sizeof(line), "Authorization: %s", authorization);
	if (!http_client_send(host->bsf, &request, bsf_answered, host))
		return error_errno(err, "%s", url);
	return 0;
}

static void hang_up(struct keyring_platform *platform)
{
	struct keyring_host *host = host_of(platform, platform);

	http_client_close(host->bsf);
	host->bsf = NULL;
}

/* A device that never uses GBA never has the thread. */
static int use_disk(struct keyring_host *host, const char *path,
		    void (*run)(struct job *job), void (*done)(struct job *job),
		    struct error *err)
{
	if (!host->worker)
		host->worker = worker_open(host->base, err);
	if (!host->worker)
		return -1;
	snprintf(host->disk.path, PATH_MAX, "%s", path);
	host->disk.job = (struct job){ .run = run, .done = done };
	worker_submit(host->worker, &host->disk.job);
	return 0;
}

static int read_context(struct disk_job *disk)
{
	static const struct config_setting settings[] = {
		{ "imsi", CONFIG_STRING(struct akma_context, imsi),
		  .required = true },
		{ "kausf", CONFIG_HEX(struct akma_context, kausf),
		  .required = true },
		{ "routing-indicator",
		  CONFIG_STRING(struct akma_context, routing) },
		{ "realm", CONFIG_STRING(struct akma_context, realm) },
		{}
	};
	static const struct config_section sections[] = { { "akma", settings,
							    .required = true },
							  {} };
	struct stat st;

	/* A pipe would hold the worker, and with it the shutdown. */
	if (stat(disk->path, &st))
		return error_errno(&disk->why, "%s", disk->path);
	if (!S_ISREG(st.st_mode))
		return error_set(&disk->why, "%s is not a regular file",
				 disk->path);
	if (st.st_mode & S_IROTH)
		log_warn("every user can read the key in %s; chmod 600 it",
			 disk->path);
	return config_read(disk->path, sections, &disk->context,
			   CONFIG_SECRET | CONFIG_HEADING_OPTIONAL, &disk->why);
}

static void run_read(struct job *job)
{
	struct disk_job *disk = container_of(job, struct disk_job, job);

	disk->failed = read_context(disk);
}

static void read_done(struct job *job)
{
	struct keyring_host *host = host_of(job, disk.job);
	struct akma_context context = host->disk.context;
	struct error why = host->disk.why;

	explicit_bzero(&host->disk.context, sizeof(context));
	if (host->ue->keyring)
		keyring_kausf_read(host->ue->keyring, &context,
				   host->disk.failed ? why.text : NULL);
	explicit_bzero(&context, sizeof(context));
}

static int read_kausf(struct keyring_platform *platform, struct error *err)
{
	struct keyring_host *host = host_of(platform, platform);

	return use_disk(host, host->ue->config->keyring.kausf, run_read,
			read_done, err);
}

static void run_save(struct job *job)
{
	struct disk_job *disk = container_of(job, struct disk_job, job);

	disk->failed = file_replace(disk->path, disk->octets, disk->len,
				    &disk->why);
}

static void save_done(struct job *job)
{
	struct keyring_host *host = host_of(job, disk.job);

	wiping_free(host->disk.octets);
	if (host->ue->keyring)
		keyring_saved(host->ue->keyring,
			      host->disk.failed ? host->disk.why.text : NULL);
}

static int save(struct keyring_platform *platform, const uint8_t *octets,
		size_t len, struct error *err)
{
	struct keyring_host *host = host_of(platform, platform);

	if (host->unreadable)
		return error_set(err,
				 "%s could not be read, and is left as it is",
				 host->path);
	host->disk.octets = malloc(len);
	if (!host->disk.octets)
		return error_set(err, "out of memory");
	memcpy(host->disk.octets, octets, len);
	host->disk.len = len;
	if (!use_disk(host, host->path, run_save, save_done, err))
		return 0;
	wiping_free(host->disk.octets);
	return -1;
}

static int64_t wall_clock(void)
{
	return time(NULL);
}

static void read_boot_id(uint8_t boot[KEYRING_BOOT_LEN])
{
	FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");

	if (!file)
		return;
	if (fread(boot, KEYRING_BOOT_LEN, 1, file) != 1)
		memset(boot, 0, KEYRING_BOOT_LEN);
	fclose(file);
}

/* A device that nobody can visit is better off with new keys than with none. */
static void load(struct keyring_host *host)
{
	struct error err;
	size_t len;
	void *octets = file_read(host->path, KEYRING_FILE_MAX, &len, &err);

	if (octets) {
		host->unreadable = keyring_load(host->ue->keyring, octets, len,
						&err) &&
				   error_prefix(&err, "%s", host->path);
		file_free(octets, len);
	} else {
		host->unreadable = errno != ENOENT;
	}
	if (host->unreadable)
		log_error(
			"%s; until it is removed, keys from GBA last only as long as bestd",
			err.text);
}

/* The answer is shorter than any GPI, so it amplifies nothing. */
static void gpi_done(struct keyring_request *request,
		     const struct keyring_result *result)
{
	struct datagram *datagram = container_of(request, struct datagram,
						 request);

	if (result->error == ESTALE &&
	    sendto(datagram->host->socket, result->resync, GPI_RESYNC_LEN, 0,
		   &datagram->from.sa, datagram->from.len) < 0)
		log_warn_limited("cannot send AUTS to a NAF: %s",
				 strerror(errno));
}

static void receive_gpi(evutil_socket_t fd, short events, void *arg)
{
	struct keyring_host *host = arg;
	struct datagram *datagram = host->datagrams;
	uint8_t octet;
	ssize_t len;

	while (datagram->request.keyring) {
		if (++datagram < host->datagrams + DATAGRAMS_WAITING)
			continue;
		if (recv(fd, &octet, 1, 0) >= 0)
			log_warn_limited("refused a GPI: too many are waiting");
		return;
	}
	datagram->from.len = sizeof(datagram->from.in6);
	len = recvfrom(fd, datagram->octets, sizeof(datagram->octets), 0,
		       &datagram->from.sa, &datagram->from.len);
	if (len < 0)
		return;
	datagram->host = host;
	datagram->request = (struct keyring_request){
		.client = KEYRING_STRANGER,
		.done = gpi_done,
		.gpi = VALUE(datagram->octets, len),
	};
	keyring_submit(host->ue->keyring, &datagram->request);
}

static int listen_for_gpis(struct keyring_host *host, struct error *err)
{
	const struct address *address = &host->ue->config->keyring.push_listen;
	char text[ADDRESS_TEXT_SIZE];

	if (!address->len)
		return 0;
	address_format(text, &address->sa);
	host->socket = socket(address->sa.sa_family,
			      SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (host->socket < 0 || bind(host->socket, &address->sa, address->len))
		return error_errno(err, "cannot listen for GPIs at %s", text);
	host->readable = event_new(host->base, host->socket,
				   EV_READ | EV_PERSIST, receive_gpi, host);
	if (!host->readable || event_add(host->readable, NULL))
		return error_set(err, "out of memory");
	return 0;
}

int keyring_host_open(struct keyring_host **out, struct event_base *base,
		      struct ue *ue, struct admin *admin, struct error *err)
{
	struct keyring_host *host = calloc(1, sizeof(*host));

	*out = host;
	if (!host)
		return error_set(err, "out of memory");
	host->platform = (struct keyring_platform){
		.ask_bsf = ask_bsf,
		.hang_up = hang_up,
		.read_kausf = read_kausf,
		.save = save,
		.wall_clock = wall_clock,
	};
	host->base = base;
	host->ue = ue;
	host->socket = -1;
	read_boot_id(host->platform.boot);
	if (file_join(host->path, ue->config->common.state, FILE_NAME, err))
		return -1;
	if (!keyring_new(ue, &host->platform))
		return error_set(err, "out of memory");
	load(host);
	if (listen_for_gpis(host, err))
		return -1;
	return admin_add(admin, keyring_commands, ue, err);
}

/* Without a clock, only this last save tells the next start what time has passed. */
void keyring_host_close(struct keyring_host *host)
{
	uint8_t *octets = NULL;
	struct keyring *keyring;
	struct error err;
	size_t len = 0;

	if (!host)
		return;
	keyring = host->ue->keyring;
	if (keyring && !host->unreadable && !keyring_is_blank(keyring))
		octets = malloc(KEYRING_FILE_MAX);
	if (octets)
		len = keyring_dump(keyring, octets);
	keyring_free(keyring);
	http_client_close(host->bsf);
	if (host->worker)
		worker_close(host->worker);
	if (len && file_replace(host->path, octets, len, &err))
		log_error("cannot save the keys of GBA: %s", err.text);
	wiping_free(octets);
	if (host->readable)
		event_free(host->readable);
	if (host->socket >= 0)
		close(host->socket);
	wiping_free(host);
}
