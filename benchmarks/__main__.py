"""Every speed benchmark, one after another: python -m benchmarks"""

from . import bench_time, framework, power_stages, processes, wire

for benchmark in (wire, framework, power_stages, processes, bench_time):
    print(f"\n{benchmark.__name__}", flush=True)
    benchmark.main()
