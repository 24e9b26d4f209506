//! Neither the module's readers nor its collector get in the way of locks and suspends.

use boot_tests::kmod::output;
use boot_tests::{on_kernels, Kernel};

fn collecting_a_thousand_names_fails_one_suspend_at_most(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        kmod-probe flood 1000 released > /dev/null
        shorten_suspends
        kmod-probe collect
        row rust_wakelock 3"#,
    );
    assert!(["0\nidle\n", "1\nidle\n"].contains(&&*output), "{output}");
}
on_kernels!(collecting_a_thousand_names_fails_one_suspend_at_most: rust, stock, builtin, latest);

fn a_reader_stalls_nobody_and_keeps_little(kernel: Kernel) {
    let output = output(
        kernel,
        r#"
        kmod-probe flood 1000 released > /dev/null
        # Escaped, this name is longer than a page.
        long=$(printf %3000s | tr ' ' '"'); lock "$long"; unlock "$long"
        kmod-probe text
        su nobody -c 'kmod-probe pinned'
        su nobody -c 'exec kmod-probe read-for-ever' > started &
        await test -s started
        kmod-probe stalls
        kill -0 $!"#,
    );
    let (kilobytes, stalls) = output.split_once('\n').unwrap();
    assert!(kilobytes.parse::<i32>().unwrap() < 24 && stalls == "0 stalls\n", "{output}");
}
on_kernels!(a_reader_stalls_nobody_and_keeps_little: rust, latest);
