/* Fits a regression on the core `fit`, and prints each response: status, column, then lanes. */
#include "fit_driver.h"

#include "rows.h" /* ROWS, and `samples`: their codes */

#define CONSOLE ((volatile int32_t *)0x10000000)
#define BUS ((volatile uint32_t *)0x20000000)

static void print(const struct fit_response *response)
{
    CONSOLE[0] = response->status;
    CONSOLE[0] = response->column;
    for (int lane = 0; lane < FIT_LANES; lane++)
        CONSOLE[0] = (int32_t)response->lanes[lane];
}

#ifdef DMA

static _Alignas(8) uint8_t packet[FIT_PACKET_ROOM(ROWS)], reply[FIT_REPLY_ROOM(ROWS)];

/* The rows, if it has any, are in the packet already. */
static bool exchange(enum fit_command command, uint32_t rows)
{
    struct fit_response response;
    struct fit_trailer trailer;
    const size_t length = fit_header(packet, command, 0, 0, rows);
    size_t received;

    __asm__ volatile("" ::: "memory");
    BUS[0] = (uintptr_t)reply;
    BUS[1] = (uintptr_t)packet;
    BUS[2] = length;
    while (!(received = BUS[0]))
        ;
    __asm__ volatile("" ::: "memory");

    fit_read_trailer(reply, received, &trailer);
    for (uint32_t row = 0; row < trailer.rows; row++) {
        fit_read_response(reply, command, row, &response);
        print(&response);
    }
    return trailer.outcome == FIT_WHOLE && received == fit_reply_bytes(command, rows);
}

static bool fit(void)
{
    for (int i = 0; i < ROWS * FIT_LANES; i++)
        fit_rows(packet)[i] = (fit_sample)samples[i];
    return exchange(FIT_UPDATE, ROWS) && exchange(FIT_READ, FIT_N) && exchange(FIT_SOLVE, 1);
}

#else

static bool ask(enum fit_command command, uint8_t index)
{
    struct fit_response response;
    if (!fit_call(BUS, command, index, 0, 0, &response))
        return false;
    print(&response);
    return true;
}

static bool fit(void)
{
    struct fit_response response;
    int sent = 0, received = 0;

    if (!fit_probe(BUS))
        return false;
    /* Rows go in for as long as the core takes them, so this also finds it full. */
    while (received < ROWS) {
        if (sent < ROWS && fit_send(BUS, FIT_UPDATE, 0, 0, samples + sent * FIT_LANES)) {
            sent++;
        } else if (fit_receive(BUS, &response)) {
            print(&response);
            received++;
        }
    }
    for (uint8_t k = 0; k < FIT_N; k++)
        if (!ask(FIT_READ, k))
            return false;
    return ask(FIT_SOLVE, 0) && BUS[FIT_REG_ROWS] == ROWS && !(BUS[FIT_REG_FLAGS] & FIT_FAULT);
}

#endif

/* The processor starts here, with its stack set. */
__attribute__((section(".text.start"))) void start(void)
{
    CONSOLE[0] = fit();
    CONSOLE[1] = 0;
}
