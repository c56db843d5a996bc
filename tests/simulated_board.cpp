// Drives the UART pins of a Verilated board top. Each input line is "CLOCKS_PER_BIT PATIENCE HEX".
// The bytes go to rx back to back. Once tx has gone idle, we print "LED HEX" with the bytes that it
// sent. While the LED says that the board is busy, we wait for up to PATIENCE clocks.

#include <cstdio>
#include <iostream>
#include <string>

#include "Vboard.h"

int main() {
    Vboard board;
    board.rst = 0;  // as on an ECP5, where only configuration resets the registers
    double bit_time;
    long patience;
    bool was_lit = false;
    std::string hex;
    while (std::cin >> bit_time >> patience >> hex) {
        std::string answer;
        long quiet = 0, dark = 0, start = -1;
        unsigned bits = 0, count = 0;
        for (long clock = 0; quiet < 30 * bit_time; clock++) {
            const size_t bit = clock / bit_time, place = bit / 10 * 2;
            const bool sending = place + 1 < hex.size();
            const unsigned symbols = sending ? std::stoul(hex.substr(place, 2), 0, 16) << 1 | 0x200 : 0x3ff;
            board.rx = symbols >> bit % 10 & 1;
            for (int level : {0, 1}) {
                board.clk = level;
                board.eval();
            }
            if (start < 0 && !board.tx) start = clock, bits = count = 0;
            if (start >= 0 && clock - start >= long((count + 0.5) * bit_time)) {
                bits |= board.tx << count;
                if (++count == 10) {
                    char digits[3];
                    std::snprintf(digits, sizeof digits, "%02x", bits >> 1 & 0xff);
                    if ((bits & 0x201) == 0x200) answer += digits;
                    start = -1;
                }
            }
            was_lit |= board.led;
            dark = was_lit && !board.led && start < 0 ? dark + 1 : 0;
            const bool busy = dark > 0 && dark < patience;
            quiet = sending || busy || start >= 0 ? 0 : quiet + 1;
        }
        std::cout << int(board.led) << ' ' << answer << std::endl;
    }
}
