// SPDX-License-Identifier: Apache-2.0

int suspend_hal_main(int argc, char** argv);

int main(int argc, char** argv) {
    return suspend_hal_main(argc, argv);
}
