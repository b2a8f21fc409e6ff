// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* What an HSE allows an EAS, over HTTPS but on the simulation's clock. */
#include <signal.h>

#include "annexb/transport.h"
#include "hse/eas_interface.h"
#include "lib/sim/host.h"
#include "scratch.h"

#define PATH_SIZE 128

static char top[PATH_MAX];
static struct http_client *client;
static char location[PATH_SIZE];
static int status;

static void answered(void *arg, const struct http_client_response *response)
{
	assert_int_not_equal(response->status, 0);
	status = response->status;
	snprintf(location, sizeof(location), "%s",
		 http_client_header(response, "Location", 0) ?: "");
}

static int post(const char *path, const struct annexb_message *message)
{
	struct xml_writer writer = {};

	status = 0;
	annexb_write(&writer, message);
	assert_null(annexb_post(client, path, &writer, answered, NULL));
	run_until(status);
	return status;
}

static void enrol(char service, char path[2 * PATH_SIZE])
{
	struct annexb_message message = { .type = ANNEXB_REGISTER,
					  .service = { service } };

	assert_int_equal(post(ANNEXB_ROOT "/registrations", &message),
			 STATUS_CREATED);
	snprintf(path, 2UL * PATH_SIZE, "%s/refresh", location);
}

/* How many requests reach the search for their session, which finds none. */
static int allowance(const char *path)
{
	struct annexb_message message = { .type = ANNEXB_REFRESH,
					  .session = { { 1 }, 1 } };
	int count = 0;

	while (count < 1000 && post(path, &message) == STATUS_GONE)
		count++;
	assert_int_equal(status, STATUS_TOO_MANY);
	return count;
}

/* Returns a socket that keeps the port for the server, but does not listen. */
static int configure(struct sim_hse *hse)
{
	struct annexb_settings *https = &hse->config->https;
	struct address *address = &https->listen;
	int fd = socket(AF_INET, SOCK_STREAM, 0), one = 1;

	*https = (struct annexb_settings){ .certificate = "x.pem",
					   .key = "x.key",
					   .ca = "ca.pem",
					   .timeout = 60000 };
	assert_ok(address_parse(address, "127.0.0.1", 1, &err));
	address->in.sin_port = 0;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &one, sizeof(one));
	assert_false(bind(fd, &address->sa, address->len));
	assert_false(getsockname(fd, &address->sa, &address->len));
	assert_false(setenv("TOP", top, 1));
	/* NOLINTNEXTLINE(cert-env33-c) */
	assert_false(system("\"$TOP/tools/best-certs\" server x >/dev/null"));
	hse->config->common.state[0] = '.';
	sim_hse_add_service(hse, "a");
	sim_hse_add_service(hse, "b");
	hse->config->services[0].enterprise[0] = 'x';
	hse->config->services[1].enterprise[0] = 'x';
	return fd;
}

static void key_refresh_is_limited_for_each_service(void **state)
{
	char url[64], a[2 * PATH_SIZE], b[2 * PATH_SIZE];
	struct eas_interface *interface;
	struct sim_hse *hse;
	int fd;

	sim_begin(1);
	hse = sim_hse_new();
	fd = configure(hse);
	sim_host_start(&hse->host);
	interface = eas_interface_open(base, hse->host.machine, hse->config,
				       NULL, &err);
	assert_non_null(interface);
	snprintf(url, sizeof(url), "https://127.0.0.1:%u",
		 ntohs(hse->config->https.listen.in.sin_port));
	client = annexb_client_open(base, &hse->config->https, url, "x", &err);
	assert_non_null(client);

	enrol('a', a);
	assert_int_equal(allowance(a), 500);
	enrol('b', b);
	assert_int_equal(allowance(b), 500);
	enrol('a', a);
	eas_interface_reconfigure(interface, hse->config);
	assert_int_equal(allowance(a), 0);
	sim_run(SECONDS(1));
	assert_int_equal(allowance(a), 20);

	http_client_close(client);
	eas_interface_close(interface);
	sim_hse_free(hse);
	sim_end();
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(key_refresh_is_limited_for_each_service),
	};

	signal(SIGPIPE, SIG_IGN);
	if (!getcwd(top, sizeof(top)))
		return EXIT_FAILURE;
	return cmocka_run_group_tests(tests, NULL, NULL);
}
